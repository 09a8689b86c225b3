// Package configs loads study files: TOML that describes a market, its agents and how they play.
// docs/study-file.md is the reference of every key.
//
// A study is parsed once into a tree that knows its lines. Overrides change a copy of the tree, and a
// small reader for each table walks it. A key is known because a reader asks for it, so a new key is one
// line in its table's reader.
package configs
