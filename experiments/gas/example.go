package gas

import _ "embed" // for the example

// Example is a study file: the day that Guo's thesis works through.
//
//go:embed example.toml
var Example string
