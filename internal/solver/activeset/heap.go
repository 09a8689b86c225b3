package activeset

type keyed struct {
	key   float64
	piece int32
}

// heap keeps the least key first. container/heap would allocate for each entry.
type heap []keyed

func (h *heap) push(e keyed) {
	*h = append(*h, e)
	list, i := *h, len(*h)-1
	for parent := (i - 1) / 2; i > 0 && list[parent].key > e.key; i, parent = parent, (parent-1)/2 {
		list[i] = list[parent]
	}
	list[i] = e
}

func (h *heap) pop() keyed {
	list := *h
	first, last := list[0], len(list)-1
	list[0] = list[last]
	if *h = list[:last]; last > 0 {
		h.siftDown(0)
	}
	return first
}

func (h heap) siftDown(i int) {
	e := h[i]
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].key < h[child].key {
			child++
		}
		if h[child].key >= e.key {
			break
		}
		h[i] = h[child]
	}
	h[i] = e
}

// keepUpTo makes a heap of the entries, in any order, whose keys are at most some number.
func (h *heap) keepUpTo(most float64) {
	kept := (*h)[:0]
	for _, e := range *h {
		if e.key <= most {
			kept = append(kept, e)
		}
	}
	for i := len(kept)/2 - 1; i >= 0; i-- {
		kept.siftDown(i)
	}
	*h = kept
}
