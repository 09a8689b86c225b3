// Command timer times dartlab on one moving market, on one thread. It prints the market, dartlab's answers and its
// times as JSON, for the peers to be run on the same market.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"time"

	"dartlab/bench/internal/moving"
	"dartlab/clearing"
	"dartlab/clearing/grid"
	"dartlab/engine"
)

func main() {
	periods := flag.Int("periods", 1, "hours, joined by ramp limits")
	moves := flag.Int("moves", 100, "different sets of offers and loads")
	steady := flag.Bool("steady", false, "keep the case's loads, and draw markups from 0 to 0.1")
	flag.Parse()
	runtime.GOMAXPROCS(1)
	if err := run(flag.Arg(0), *periods, *moves, *steady); err != nil {
		fmt.Fprintln(os.Stderr, "timer:", err)
		os.Exit(1)
	}
}

func run(path string, periods, moves int, isSteady bool) error {
	c, err := grid.ReadCase(path)
	if err != nil {
		return err
	}
	if len(c.DCLines) > 0 {
		return errors.New("the peers' models have no DC lines; choose another case")
	}
	m, err := moving.New(c, periods, moves)
	if err != nil {
		return err
	}
	if isSteady {
		m.Steady()
	}
	out, err := describe(m)
	if err != nil {
		return err
	}
	if out.Warm, err = timeWarm(m); err != nil {
		return err
	}
	if out.Cold, err = timeCold(m); err != nil {
		return err
	}
	if out.Round, err = timeRound(m, out.Warm); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(out)
}

// Each figure is the least mean of several passes, as the peers' are, and a pass lasts about passSeconds.
// A slow job gets no further pass after mostSeconds.
const passes, passSeconds, mostSeconds = 20, 0.03, 3

// fastest returns the seconds that a step takes. Steps are counted from zero, and a pass is whole cycles of them.
func fastest(cycle int, step func(i int) error) (float64, error) {
	least := math.Inf(1)
	for pass := 0; pass < passes && (pass == 0 || float64(pass*cycle)*least < mostSeconds); pass++ {
		start, done := time.Now(), 0
		for ; done%cycle != 0 || time.Since(start).Seconds() < passSeconds; done++ {
			if err := step(done); err != nil {
				return 0, err
			}
		}
		least = min(least, time.Since(start).Seconds()/float64(done))
	}
	return least, nil
}

func timeWarm(m *moving.Market) (float64, error) {
	session, err := clearing.NewSession(m.Market, 1)
	if err != nil {
		return 0, err
	}
	bidsOf := m.Mover()
	return fastest(len(m.Bids), func(i int) error {
		_, err := session.DayAhead(bidsOf(i%len(m.Bids)), i%len(m.Bids))
		return err
	})
}

// timeCold starts from the list of lines each time, so it includes checking the market and factoring the grid.
func timeCold(m *moving.Market) (float64, error) {
	first := *m.Market
	first.States, first.Loads = nil, nil
	for _, load := range m.Loads {
		var mw clearing.Table[float64]
		for period := range m.Periods {
			mw = append(mw, load.MW[period][:1])
		}
		load.MW = mw
		first.Loads = append(first.Loads, load)
	}
	return fastest(1, func(int) (err error) {
		if first.Network, err = grid.New(m.Network.Buses(), m.Network.Lines()); err != nil {
			return err
		}
		session, err := clearing.NewSession(&first, 1)
		if err == nil {
			_, err = session.DayAhead(m.Bids[0], 0)
		}
		return err
	})
}

func timeRound(m *moving.Market, clearingSeconds float64) (float64, error) {
	const scenarios, leastRounds = 20, 2
	passes := min(passes, 1+int(mostSeconds/clearingSeconds/leastRounds/2))
	perPass := max(leastRounds, int(passSeconds/clearingSeconds/2))
	least, start := math.Inf(1), time.Now()
	_, err := engine.Run(context.Background(), m.Study(scenarios, passes*perPass), engine.Options{Workers: 1, Progress: func(done, _ int) {
		if done%perPass == 0 {
			least, start = min(least, time.Since(start).Seconds()/float64(perPass)), time.Now()
		}
	}})
	return least, err
}
