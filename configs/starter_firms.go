package configs

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"dartlab/clearing"
	"dartlab/internal/files/input"
)

const firmsHead = `# A study of market power on your grid. Its owners are made up: its units were sorted by
# falling capacity and dealt round the firms. docs/market-power.md shows how to give the real owners in a table.
format = 1
title = %s
%s
[market]
price_cap = 1000  # $/MWh

[network]
file = %s
%s`

const starterFirm = `
[[agent]]  # %.0f MW
name = "firm%d"
owns = [%s]
offer = { markup = [0, 1] }  # each unit is offered at between its cost and twice that
`

// starterFirms deals a market's units round some firms, by falling capacity. Ties keep the case's order.
func starterFirms(market *clearing.Market, firms int) (text string, err error) {
	capacity := func(g *clearing.Generator) float64 {
		_, hi := g.Bounds(0, 0)
		return hi
	}
	var units []*clearing.Generator
	for g := range market.Generators {
		if unit := &market.Generators[g]; capacity(unit) > 0 {
			units = append(units, unit)
		}
	}
	if firms > len(units) {
		return "", &input.Error{Key: "--firms", Message: fmt.Sprintf("is %d, but the case has %d units in service that can produce; give at most that many", firms, len(units))}
	}
	slices.SortStableFunc(units, func(a, b *clearing.Generator) int { return cmp.Compare(capacity(b), capacity(a)) })
	for firm := range firms {
		names, total := []string{}, 0.0
		for k := firm; k < len(units); k += firms {
			names, total = append(names, formatText(units[k].Name)), total+capacity(units[k])
		}
		text += fmt.Sprintf(starterFirm, total, firm+1, strings.Join(names, ", "))
	}
	return text, nil
}
