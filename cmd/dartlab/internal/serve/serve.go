// Package serve lets another program play a study's agents, in lines of JSON.
package serve

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"dartlab/agents"
	"dartlab/clearing"
	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/files/wire"
)

const maxLine = 64 << 20 // bytes

type greeting struct {
	Protocol int      `json:"protocol"`
	Title    string   `json:"title"`
	Rounds   int      `json:"rounds"`
	Periods  int      `json:"periods"`
	Buses    []string `json:"buses"`
	Agents   []player `json:"agents"`
}

type player struct {
	Name  string        `json:"name"`
	Space *agents.Space `json:"space"`
}

type request struct {
	Op   string              `json:"op"`
	Seed *uint64             `json:"seed"`
	Bids map[string]wire.Bid `json:"bids"`
}

type state struct {
	Round   int                  `json:"round"`
	Seed    uint64               `json:"seed"`
	Done    bool                 `json:"done"`
	Bids    map[string][]float64 `json:"bids"`
	Profits map[string]float64   `json:"profits"`
	wire.Prices
}

type regrets struct {
	Regrets  map[string]float64 `json:"regrets"`
	Strength string             `json:"strength"`
}

// refusal answers a request that was not carried out. The episode stands as it was.
type refusal struct {
	Error string `json:"error"`
}

func refuse(format string, args ...any) (any, error) {
	return refusal{fmt.Sprintf(format, args...)}, nil
}

type server struct {
	ctx     context.Context
	study   engine.Study
	options engine.Options
	played  []int          // the agents for whom the client bids
	byName  map[string]int // the same
	episode *engine.Episode
}

// Lines answers requests until they end. The client bids for the named agents, or with no names for all that
// decide anything.
func Lines(ctx context.Context, study *engine.Study, names []string, options engine.Options, in io.Reader, out io.Writer) (err error) {
	s := &server{ctx: ctx, study: *study, options: options, byName: map[string]int{}}
	hello, err := s.choose(names)
	if err == nil {
		err = s.reset()
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.episode.Close()) }()
	hello.Rounds = s.episode.Rounds()

	// A read cannot be interrupted, so it has a goroutine of its own.
	scanner, scanned := bufio.NewScanner(in), make(chan bool, 1)
	scanner.Buffer(nil, maxLine)
	for encoder, answer := json.NewEncoder(out), any(hello); ; {
		if err := encoder.Encode(answer); err != nil {
			return err
		}
		go func() { scanned <- scanner.Scan() }()
		select {
		case <-ctx.Done():
			return errors.New("interrupted")
		case more := <-scanned:
			if !more {
				return scanner.Err()
			}
		}
		if answer, err = s.answer(scanner.Bytes()); err != nil {
			return err
		}
	}
}

func (s *server) choose(names []string) (*greeting, error) {
	market := s.study.Market
	hello := &greeting{Protocol: wire.Protocol, Title: s.study.Title, Periods: market.Periods, Buses: market.Network.Buses()}
	var deciding []string
	for a := range s.study.Agents {
		agent := &s.study.Agents[a]
		_, space, err := agents.NewSpace(market, agent, a)
		if err != nil {
			return nil, err
		}
		if len(space.Decisions) == 0 {
			continue
		}
		if deciding = append(deciding, agent.Name); names == nil || slices.Contains(names, agent.Name) {
			s.played, s.byName[agent.Name], hello.Agents = append(s.played, a), a, append(hello.Agents, player{agent.Name, space})
		}
	}
	if deciding == nil {
		return nil, &input.Error{Key: "agent", Message: "no agent of the study decides anything; add a strategic one"}
	}
	for _, name := range names {
		if _, found := s.byName[name]; !found {
			return nil, &input.Error{Key: "--agent", Message: fmt.Sprintf(
				"%q is not an agent that decides anything; name one such as %q", name, deciding[:min(len(deciding), 8)])}
		}
	}
	return hello, nil
}

func (s *server) reset() error {
	if s.episode != nil {
		if err := s.episode.Close(); err != nil {
			return err
		}
	}
	episode, err := engine.NewEpisode(s.ctx, &s.study, s.played, s.options)
	if err == nil {
		s.episode = episode
	}
	return err
}

// answer returns an error only if play cannot go on.
func (s *server) answer(line []byte) (any, error) {
	var r request
	switch err := wire.Decode(line, &r); {
	case err != nil:
		return refuse(`%v; send one line such as {"op": "reset"}`, err)
	case r.Seed != nil && r.Op != "reset", r.Bids != nil && r.Op != "step":
		return refuse(`op is %q; a seed goes with "reset", and bids with "step"`, r.Op)
	case r.Op == "reset":
		if s.study.Seed++; r.Seed != nil {
			s.study.Seed = *r.Seed
		}
		if err := s.reset(); err != nil {
			return nil, err
		}
		return s.state(), nil
	case r.Op == "step":
		return s.step(r.Bids)
	case r.Op == "regret":
		return s.regrets()
	}
	return refuse(`op is %q; write "reset", "step" or "regret"`, r.Op)
}

func (s *server) step(byName map[string]wire.Bid) (any, error) {
	bids, spaces := make([][]float64, len(s.study.Agents)), s.episode.Round().Spaces
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		agent, found := s.byName[name]
		if !found {
			return refuse("%q is not an agent that you bid for", name)
		}
		// Learning libraries know only boxes, so a bid within the ranges is fitted to the collateral.
		box := agents.Space{Decisions: spaces[agent].Decisions, Collateral: math.Inf(1)}
		if bids[agent] = byName[name]; box.Contains(bids[agent]) {
			spaces[agent].Project(bids[agent])
		}
	}
	before := s.episode.Round().Number
	err := s.episode.Step(bids)
	if errors.As(err, new(*clearing.InvalidError)) && s.episode.Round().Number == before {
		return refuse("%v", err)
	}
	if err != nil {
		return nil, err
	}
	return s.state(), nil
}

func (s *server) state() *state {
	round := s.episode.Round()
	now := &state{
		Round: round.Number, Seed: s.study.Seed, Done: round.Number == s.episode.Rounds(),
		Bids: map[string][]float64{}, Profits: map[string]float64{},
	}
	now.Prices = wire.NewPrices(s.study.Market.Network.Buses(), len(round.Outcome.Hours), func(period int) (_, _ []float64) {
		return round.Outcome.Hours[period].DayAhead.Price, round.Outcome.Hours[period].RealTime.Price
	})
	for a := range s.study.Agents {
		name := s.study.Agents[a].Name
		now.Bids[name], now.Profits[name] = round.Decisions[a], round.Outcome.Profit[a]
	}
	return now
}

func (s *server) regrets() (any, error) {
	certificate, err := s.episode.Certificate()
	if err != nil {
		return nil, err
	}
	answer := regrets{Regrets: map[string]float64{}, Strength: "local"}
	if certificate.Global {
		answer.Strength = "global"
	}
	for a, deviation := range certificate.Deviations {
		answer.Regrets[s.study.Agents[a].Name] = deviation.Regret
	}
	return answer, nil
}
