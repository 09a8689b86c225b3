package gas

import _ "embed" // for the example

//go:embed example.toml
var example string

// Example returns a study file: the day that Guo's thesis works through.
func Example() string { return example }
