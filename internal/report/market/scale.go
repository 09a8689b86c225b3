package market

import (
	"slices"
	"strings"
)

// scaleGap is the ratio between neighbouring sizes at which the smaller would be unreadable beside the larger.
const scaleGap = 10

// scaleGroup is some items that can share a chart's axis.
type scaleGroup[T any] struct {
	items []T
	title string // what follows the chart's title; empty if there is only one group
}

// byScale splits items in two at the first wide gap in their sizes, counted from the largest. Each group keeps its order.
func byScale[T any](items []T, size func(T) float64) []scaleGroup[T] {
	sizes := each(items, size)
	slices.Sort(sizes)
	for i := len(sizes) - 1; i > 0 && sizes[i-1] > cent; i-- {
		if sizes[i] >= scaleGap*sizes[i-1] || sizes[len(sizes)-1] >= scaleGap*scaleGap*sizes[i-1] {
			large, small := scaleGroup[T]{title: ": the largest sums"}, scaleGroup[T]{title: ": the smaller sums"}
			for _, item := range items {
				if size(item) >= sizes[i] {
					large.items = append(large.items, item)
				} else {
					small.items = append(small.items, item)
				}
			}
			return []scaleGroup[T]{large, small}
		}
	}
	return []scaleGroup[T]{{items: items}}
}

// scaleSuffix keeps the first group's figure under its usual file name.
func scaleSuffix(group int) string { return strings.Repeat("-smaller", group) }
