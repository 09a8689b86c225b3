package agents

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"dartlab/agents/internal/child"
	"dartlab/internal/files/wire"
)

const defaultTimeout = 10 * time.Second

// external asks a program for each bid: a line of JSON to it, and a line back.
type external struct {
	learning Learning
	timeout  time.Duration
	space    *Space
	process  *child.Process // nil until the first turn
	question question
}

// question is whole each round, so that a program needs no memory.
type question struct {
	Protocol int    `json:"protocol"`
	Agent    string `json:"agent"`
	Seed     uint32 `json:"seed"` // the same in every round
	Round    int    `json:"round"`
	Rounds   int    `json:"rounds"`
	Space    *Space `json:"space"`
	Last     struct {
		Bid    []float64 `json:"bid"`
		Profit float64   `json:"profit"`
		wire.Prices
	} `json:"last"`
}

type answer struct {
	Round *int     `json:"round"`
	Bid   wire.Bid `json:"bid"`
}

// MarshalJSON writes the space as external agents see it.
func (s *Space) MarshalJSON() ([]byte, error) {
	var described wire.Space
	for _, d := range s.Decisions {
		described.Decisions = append(described.Decisions, wire.Decision{
			Name: d.Name, Unit: d.Unit, Lo: d.Lo, Hi: d.Hi, Start: d.Start, IncReference: d.IncReference, DecReference: d.DecReference,
		})
	}
	if !math.IsInf(s.Collateral, 1) {
		described.Collateral = &s.Collateral
	}
	return json.Marshal(described)
}

func newExternal(learning Learning, space *Space) Strategy {
	return &external{learning: learning, timeout: cmp.Or(learning.Timeout, defaultTimeout), space: space}
}

func (e *external) Bid(turn Turn) ([]float64, error) {
	bid, err := e.ask(turn)
	if err != nil {
		return nil, fmt.Errorf("the program %q %w", e.learning.Command, err)
	}
	return bid, nil
}

func (e *external) ask(turn Turn) (bid []float64, err error) {
	q := &e.question
	if e.process == nil {
		if e.process, err = child.Start(e.learning.Dir, e.learning.Command); err != nil {
			return nil, fmt.Errorf("cannot start: %w; a program is looked for on the PATH, or if its name has a slash, from the study's folder", err)
		}
		*q = question{Protocol: wire.Protocol, Agent: turn.Name(), Seed: turn.Rand().Uint32(), Rounds: turn.Rounds(), Space: e.space}
	}
	q.Round, q.Last.Bid, q.Last.Profit = turn.Round(), turn.LastBid(), turn.LastProfit()
	hours := turn.LastOutcome().Hours
	q.Last.Prices = wire.NewPrices(turn.Market().Network.Buses(), len(hours), func(period int) (_, _ []float64) {
		return hours[period].DayAhead.Price, hours[period].RealTime.Price
	})
	line, err := json.Marshal(q)
	if err != nil {
		return nil, fmt.Errorf("cannot be told the last round: %w", err)
	}
	if line, err = e.process.Exchange(turn.Context(), line, e.timeout); err != nil {
		return nil, err
	}
	if bid, err = e.read(line); err != nil {
		return nil, e.process.Fail(fmt.Errorf("answered %.200q: %w", line, err))
	}
	return bid, nil
}

func (e *external) read(line []byte) ([]float64, error) {
	var a answer
	err := wire.Decode(line, &a)
	if err == nil && a.Bid == nil {
		err = errors.New("there is no bid")
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf(`%w; answer with one line such as {"bid": [1.5]}, and print anything else to standard error`, err)
	case a.Round != nil && *a.Round != e.question.Round:
		return nil, fmt.Errorf("this is round %d; answer each line once", e.question.Round)
	}
	return a.Bid, e.space.Check(a.Bid)
}

// Close ends the program's input, and gives it the timeout to save its work.
func (e *external) Close() error {
	if e.process != nil {
		e.process.Close(e.timeout)
	}
	return nil
}
