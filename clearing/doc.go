// Package clearing turns bids into schedules, prices and settlements: the day-ahead market, then each
// real-time scenario.
//
// Units are MW, $/MWh and $, and a period is one hour. A curve is a marginal price against MW. A
// virtual position is positive for an INC and negative for a DEC. An FTR pays sink less source.
//
// Describe a [Market], open a [Session] on it, and call [Session.Clear] for each set of [Bids].
package clearing
