package clearing

import (
	"errors"
	"fmt"
	"strings"
)

// ErrUnsettled reports that Cournot or competitive participants have no expectation of real-time prices that
// their own bids bear out, or that none was found.
var ErrUnsettled = errors.New("no expected real-time prices were found that the Cournot and competitive agents' bids bear out; give the real-time curves a slope, or make those agents strategic")

// InvalidError says what is wrong with one part of a market or its bids.
type InvalidError struct {
	Kind    string // "market", "generator", "load", "link", "reserve" or "agent"
	Name    string // empty for the market
	Field   string // as the study file spells it
	Message string
}

func (e *InvalidError) Error() string {
	if e.Name == "" {
		return fmt.Sprintf("%s: %s: %s", e.Kind, e.Field, e.Message)
	}
	return fmt.Sprintf("%s %q: %s: %s", e.Kind, e.Name, e.Field, e.Message)
}

// InfeasibleError says that a market cannot clear, and where.
type InfeasibleError struct {
	Period, State int      // from 0
	Scenario      int      // from 0; −1 in the day-ahead market
	Reason        string   // what cannot be met, and what would mend it
	Buses, Lines  []string // the places involved

	Outages, Reserves []string // the lines whose loss, and the reserves whose requirement, is involved
	Interval          *int     // from 0 within the hour; nil unless real time has intervals
}

func (e *InfeasibleError) Error() string {
	where := "the day-ahead market"
	if e.Scenario >= 0 {
		where = fmt.Sprintf("real-time scenario %d", e.Scenario+1)
	}
	if e.State > 0 {
		where += fmt.Sprintf(" (day-ahead state %d)", e.State+1)
	}
	when := fmt.Sprint("hour ", e.Period+1)
	if e.Interval != nil {
		when += fmt.Sprint(", interval ", *e.Interval+1)
	}
	return fmt.Sprintf("%s cannot clear in %s%s%s%s%s: %s", where, when,
		listed("buses", e.Buses), listed("lines", e.Lines), listed("after the outage of", e.Outages), listed("reserve", e.Reserves), e.Reason)
}

func listed(label string, names []string) string {
	const most = 8
	switch {
	case len(names) == 0:
		return ""
	case len(names) > most:
		return fmt.Sprintf(" [%s %s and %d more]", label, strings.Join(names[:most], ", "), len(names)-most)
	}
	return fmt.Sprintf(" [%s %s]", label, strings.Join(names, ", "))
}

// CannotClear reports whether an error says only that the market has no outcome for some bids.
func CannotClear(err error) bool {
	return errors.As(err, new(*InfeasibleError)) || errors.Is(err, ErrUnsettled)
}
