// Package wire holds the JSON that dartlab shares with other programs: external agents, and clients of
// "dartlab serve".
package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
)

// Protocol changes only if a key changes its meaning or goes away.
const Protocol = 1

// Space is what an agent may bid.
type Space struct {
	Decisions  []Decision `json:"decisions"`
	Collateral *float64   `json:"collateral"` // $; null for none
}

// Decision is one number of a bid.
type Decision struct {
	Name         string  `json:"name"`
	Unit         string  `json:"unit"`
	Lo           float64 `json:"lo"`
	Hi           float64 `json:"hi"`
	Start        float64 `json:"start"`
	IncReference float64 `json:"inc_reference"`
	DecReference float64 `json:"dec_reference"`
}

// Prices are a round's prices by bus, each a list over periods.
type Prices struct {
	DayAhead map[string][]float64 `json:"day_ahead_price"`
	RealTime map[string][]float64 `json:"real_time_price"`
}

// NewPrices names the prices that a function gives for each period, by bus.
func NewPrices(buses []string, periods int, byBus func(period int) (dayAhead, realTime []float64)) Prices {
	p := Prices{map[string][]float64{}, map[string][]float64{}}
	for period := range periods {
		dayAhead, realTime := byBus(period)
		for bus, name := range buses {
			p.DayAhead[name], p.RealTime[name] = append(p.DayAhead[name], dayAhead[bus]), append(p.RealTime[name], realTime[bus])
		}
	}
	return p
}

// Bid is a list of numbers. Unlike a []float64, it refuses null, which is how some languages write NaN.
type Bid []float64

// UnmarshalJSON implements [json.Unmarshaler].
func (b *Bid) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(text, (*[]float64)(b)) != nil || bytes.Contains(text, []byte("null")) {
		return errors.New("a bid is a list of finite numbers")
	}
	return nil
}

// Decode reads a line that holds one JSON value, with no keys but those of into.
func Decode(line []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(line, []byte("\uFEFF"))))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if errors.Is(err, io.EOF) {
		return errors.New("the line is empty")
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return errors.New("it is not a JSON object")
		}
		return errors.New(mismatch.Field + " cannot be this " + mismatch.Value)
	}
	if _, after := decoder.Token(); err == nil && !errors.Is(after, io.EOF) {
		return errors.New("more follows the JSON value")
	}
	return err
}
