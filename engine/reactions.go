package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"dartlab/clearing"
	"dartlab/engine/internal/game"
	"dartlab/engine/internal/respond"
)

// Reaction is a point on a reaction curve: an agent's best decision for one value of a rival's.
type Reaction struct {
	Agent, Decision      string
	Rival, RivalDecision string
	RivalValue, Best     float64
}

// reactionSteps is how many steps a reaction curve takes across the rival's range.
const reactionSteps = 80

// findDecision returns the agent and the decision that "AGENT" or "AGENT:DECISION" names. An agent alone stands for
// its first decision.
func findDecision(g *game.Game, name string) (agent, decision int, err error) {
	var known []string
	for agent, space := range g.Spaces {
		for decision, d := range space.Decisions {
			full := g.Bids[agent].Name + ":" + d.Name
			if name == full || name == g.Bids[agent].Name {
				return agent, decision, nil
			}
			known = append(known, full)
		}
	}
	const shown = 12
	choices := strings.Join(known[:min(len(known), shown)], ", ")
	if len(known) > shown {
		choices += ", …"
	}
	return 0, 0, &clearing.InvalidError{Kind: "market", Field: "agent", Message: fmt.Sprintf("%q names no decision; write AGENT or AGENT:DECISION, from [%s]", name, choices)}
}

// Reactions returns two agents' reaction curves, with everyone else's decisions as in the result. Each is named as
// "AGENT" or "AGENT:DECISION".
func (r *Result) Reactions(ctx context.Context, first, second string, options Options) ([]Reaction, error) {
	g, err := newGame(r.Study, options)
	if err != nil {
		return nil, err
	}
	var agent, decision [2]int
	for i, name := range []string{first, second} {
		if agent[i], decision[i], err = findDecision(g.core, name); err != nil {
			return nil, err
		}
	}
	if agent[0] == agent[1] {
		return nil, &clearing.InvalidError{Kind: "agent", Name: g.Bids[agent[0]].Name, Field: "name", Message: "cannot react to itself; name two agents"}
	}
	var curves []Reaction
	for own, other := range [2]int{1, 0} {
		g.core.PlaceAll(r.Decisions)
		varied, space := g.Spaces[agent[other]].Decisions[decision[other]], g.Spaces[agent[own]]
		for step := range reactionSteps + 1 {
			bid := slices.Clone(r.Decisions[agent[other]])
			bid[decision[other]] = varied.Lo + (varied.Hi-varied.Lo)*float64(step)/reactionSteps
			if !g.Spaces[agent[other]].Contains(bid) {
				continue
			}
			g.core.Place(agent[other], bid)
			response, err := g.responder.Best(ctx, agent[own], respond.Effort{})
			if clearing.CannotClear(err) {
				continue
			} else if err != nil {
				return nil, err
			}
			curves = append(curves, Reaction{
				g.Bids[agent[own]].Name, space.Decisions[decision[own]].Name, g.Bids[agent[other]].Name, varied.Name,
				bid[decision[other]], response.Decisions[decision[own]],
			})
			if err := ctx.Err(); err != nil {
				return nil, err
			}
		}
	}
	return curves, nil
}

// CheckDecision returns an error unless "AGENT" or "AGENT:DECISION" names one of the study's decisions.
func (s *Study) CheckDecision(name string) error {
	opening, err := s.opening()
	if err == nil {
		_, _, err = findDecision(opening, name)
	}
	return err
}
