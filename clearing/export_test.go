package clearing

// withoutShortCuts is a rule that makes every payment go through pay.
type withoutShortCuts struct{ rule }

func (withoutShortCuts) paysBusPrice() bool { return false }

// DropShortCuts makes a new session settle by its rule alone.
func (s *Session) DropShortCuts() { s.rule = withoutShortCuts{s.rule} }
