package batch

import (
	"bytes"
	"testing"

	"dartlab/experiments"
)

// FuzzDecode requires that a journal's payload is refused, or gives a row that survives being written again.
func FuzzDecode(f *testing.F) {
	encode := func(row *experiments.Row) []byte { return new(codec).encode(row)[headerBytes:] }
	f.Add(encode(&experiments.Row{Point: 300, Status: "cleared", Figures: []experiments.Figure{{Name: "spread", Value: 1.5}}}))
	f.Fuzz(func(t *testing.T, payload []byte) {
		row := new(codec).decode(payload)
		if row == nil {
			return
		}
		if again := new(codec).decode(encode(row)); again == nil || !bytes.Equal(encode(again), encode(row)) {
			t.Errorf("%+v comes back as %+v", row, again)
		}
	})
}
