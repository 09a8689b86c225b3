package series

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zones of their own

	"dartlab/internal/files/input"
)

// ParseZone reads a name such as "America/New_York", or a fixed offset such as "-05:00".
func ParseZone(name string) (*time.Location, error) {
	if offset, isFixed := input.ParseOffset(name); isFixed && !strings.EqualFold(name, "CET") && !strings.EqualFold(name, "EET") {
		return time.FixedZone(name, int(offset.Seconds())), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" {
		return nil, fmt.Errorf("%q is not a time zone; write one such as America/New_York or UTC, or an offset such as -05:00", name)
	}
	return zone, nil
}

// prevailingZones are the names by which a header says that its times follow a local clock through the year.
var prevailingZones = map[string]string{
	"ept": "America/New_York", "cpt": "America/Chicago", "mpt": "America/Denver", "ppt": "America/Los_Angeles",
	"cet": "Europe/Berlin", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon",
}

// zoneInHeader returns the zone that a time column's name gives, or nil.
func zoneInHeader(column string) *time.Location {
	for word := range strings.FieldsSeq(Words(column)) {
		if name, isKnown := prevailingZones[word]; isKnown {
			zone, _ := time.LoadLocation(name) // the zones are built in
			return zone
		}
	}
	return nil
}

var standardTime = regexp.MustCompile(`(?i)standard time \(([a-z]{3,4})\)`)

// offsetInTitle reads a title line such as "All hours are Eastern Standard Time (EST)".
func offsetInTitle(table *input.Table) (time.Duration, bool) {
	if match := standardTime.FindStringSubmatch(strings.Join(table.Title(), "\n")); match != nil {
		return input.ParseOffset(match[1])
	}
	return 0, false
}

// Clock is the zone in which the hours of some sources are shown.
type Clock struct {
	*time.Location
	// IsNamed is false if no file or setting gave a zone. The hours' wall clocks are then right, but not their offsets.
	IsNamed bool
	Note    string // what was assumed; may be empty
}

// Spell writes a time, with its offset if that is known.
func (c Clock) Spell(at time.Time) string {
	if c.IsNamed {
		return at.In(c.Location).Format("2006-01-02T15:04-07:00")
	}
	return at.In(c.Location).Format("2006-01-02T15:04")
}

// clockRules are the ways of changing the clock that are recognised in files that name no zone. Only the days
// and hours of the changes matter, and those are the same right across each region.
var clockRules = []struct{ zone, region string }{
	{"America/New_York", "North America"}, {"Europe/Berlin", "central Europe"}, {"Europe/London", "Britain, Ireland and Portugal"},
	{"Europe/Helsinki", "eastern Europe"}, {"Australia/Sydney", "south-eastern Australia"}, {"Pacific/Auckland", "New Zealand"},
}

// Place gives every row of some sources its instant, on a clock that suits them all.
func Place(sources ...*Source) (Clock, error) {
	var clock Clock
	var unnamed []*Source
	var inHeader *time.Location
	for _, s := range sources {
		zone := cmp.Or(s.ownZone(), s.settings.Zone)
		if isLocal := slices.ContainsFunc(s.timed, func(r *row) bool { return !r.HasOffset }); isLocal && zone == nil {
			unnamed = append(unnamed, s)
		} else {
			s.place(cmp.Or(zone, time.UTC))
		}
		clock.Location, inHeader = cmp.Or(clock.Location, s.settings.Zone, zone), cmp.Or(inHeader, s.ownZone())
		clock.IsNamed = clock.IsNamed || zone != nil || slices.ContainsFunc(s.timed, func(r *row) bool { return r.HasOffset })
	}
	switch {
	case unnamed == nil:
		clock.Location = cmp.Or(clock.Location, time.FixedZone("", int(sources[0].timed[0].Offset.Seconds())))
		return clock, nil
	case inHeader != nil:
		for _, s := range unnamed {
			s.place(inHeader)
		}
		clock.Note = fmt.Sprintf("%s names no time zone, so its times are taken to be in %s, as another table's header says.", unnamed[0].Name(), inHeader)
		return clock, nil
	case clock.IsNamed:
		return clock, &input.Error{File: unnamed[0].Name(), Message: "its times have no offset from UTC, and others have; " +
			"say which clock they are on, as in " + unnamed[0].settings.Spell("timezone", "America/New_York")}
	}
	return recogniseClock(sources)
}

// ownZone returns the zone that the table's header names, unless a setting for this table alone overrules it.
func (s *Source) ownZone() *time.Location {
	if s.settings.ZoneIsOwn {
		return nil
	}
	return zoneInHeader(s.time.date)
}

// recogniseClock picks the rules under which the files' long and short days make sense.
func recogniseClock(sources []*Source) (Clock, error) {
	best, region, most := time.UTC, "", 0
	for _, rules := range clockRules {
		zone, err := time.LoadLocation(rules.zone)
		if err != nil {
			return Clock{}, err
		}
		evidence := 0
		for _, s := range sources {
			evidence += s.place(zone)
		}
		if evidence > most {
			best, region, most = zone, rules.region, evidence
		}
	}
	for _, s := range sources {
		// A table that shows no change may keep standard time, and then all its summer hours would be paired wrongly.
		showsNone := s.place(best) == 0
		isOdd := func(r *row) bool {
			return r.fault == skippedHour && !r.isBlank || showsNone && (r.fault == repeatedHour || r.fault == unclearChange)
		}
		if at := slices.IndexFunc(s.timed, isOdd); at >= 0 {
			return Clock{}, &input.Error{File: s.Name(), Line: s.timed[at].line, Message: fmt.Sprintf("other days or files change the clock as in %s, "+
				"but this row %s; name the zone, as in %s, or for a file in standard time its offset, such as -05:00", region, s.timed[at].fault, s.settings.Spell("timezone", best.String()))}
		}
	}
	if region == "" {
		return Clock{Location: best, Note: "No time zone was given and no change of the clock was seen, so all times are taken to be on one steady clock."}, nil
	}
	return Clock{Location: best, Note: fmt.Sprintf("No time zone was given. The days of 23 and 25 hours are those of %s, so all times are taken to be on one such clock.", region)}, nil
}
