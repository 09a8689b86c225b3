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

// FuzzParseShard requires that --shard is refused, or names a shard that has its share of the points.
func FuzzParseShard(f *testing.F) {
	for _, text := range []string{"2/8", " 1 / 1", "0/3", "4000/4000", "9223372036854775807/9223372036854775807"} {
		f.Add(text, uint16(24))
	}
	f.Fuzz(func(t *testing.T, text string, points uint16) {
		shard, err := ParseShard(text)
		if err != nil {
			return
		}
		want := 0
		for point := shard.Index; point <= int(points); point += shard.Count {
			want++
		}
		if again, _ := ParseShard(shard.String()); again != shard || shard.Len(int(points)) != want {
			t.Errorf("%q is %v, then %v, with %d points, want %d", text, shard, again, shard.Len(int(points)), want)
		}
	})
}
