package configs

func (d *decoder) readBidding(top *table) {}
