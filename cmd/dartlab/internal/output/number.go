package output

import (
	"encoding/json"
	"math"
)

// Number is a figure that may not apply. It is then NaN, and null in JSON.
type Number float64

// MarshalJSON writes null for a number that is not finite.
func (n Number) MarshalJSON() ([]byte, error) {
	if !(math.Abs(float64(n)) <= math.MaxFloat64) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n) + 0) // adding 0 turns −0 into 0
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}
