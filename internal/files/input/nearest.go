package input

import "strings"

// maxWordLength bounds the quadratic work of a comparison; nothing longer is a mistyped name.
const maxWordLength = 200

// Nearest returns the known word that word was most likely meant to be, if any is close: about one
// slip in three letters, or one word the start of the other. Letter case is ignored, and the first
// of equally close words wins.
func Nearest(word string, known []string) (string, bool) {
	typed := []rune(strings.ToLower(word))
	best, bestDistance := "", -1
	for _, candidate := range known {
		meant := []rune(strings.ToLower(candidate))
		shorter, longer := min(len(typed), len(meant)), max(len(typed), len(meant))
		if shorter == 0 || longer > maxWordLength {
			continue
		}
		distance := editDistance(typed, meant)
		isSlip := distance <= (longer+1)/3
		isPrefix := shorter >= 3 && string(typed[:shorter]) == string(meant[:shorter])
		if (isSlip || isPrefix) && (bestDistance < 0 || distance < bestDistance) {
			best, bestDistance = candidate, distance
		}
	}
	return best, bestDistance >= 0
}

// editDistance counts insertions, deletions, substitutions and swaps of neighbours.
func editDistance(a, b []rune) int {
	twoAbove, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range above {
		above[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			substitution := above[j]
			if a[i] != b[j] {
				substitution++
			}
			row[j+1] = min(substitution, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], twoAbove[j-1]+1)
			}
		}
		twoAbove, above, row = above, row, twoAbove
	}
	return above[len(b)]
}
