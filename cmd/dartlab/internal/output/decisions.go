package output

import (
	"encoding/json"
	"os"
	"path/filepath"

	"dartlab/engine"
	"dartlab/internal/files/input"
	"dartlab/internal/files/resultdir"
)

// ReadDecisions returns the agents' bids in a result: a folder that run or solve wrote, or its result.json.
func ReadDecisions(path string) (engine.Profile, error) {
	refuse := func(message string) error {
		return &input.Error{File: path, Key: "--from", Message: message + "; name a folder that run or solve wrote"}
	}
	if info, err := os.Stat(path); err != nil {
		return nil, refuse("is not there")
	} else if info.IsDir() {
		path = filepath.Join(path, resultdir.ResultFile)
	}
	data, err := input.ReadBytes(path)
	if err != nil {
		return nil, refuse("cannot be read")
	}
	var result struct {
		Agents map[string]struct{ Decisions map[string]float64 }
	}
	if err := json.Unmarshal(data, &result); err != nil {
		return nil, refuse("is not a result's JSON")
	}
	profile := engine.Profile{}
	for name, agent := range result.Agents {
		if len(agent.Decisions) > 0 {
			profile[name] = agent.Decisions
		}
	}
	if len(profile) == 0 {
		return nil, refuse("holds no agent's bids")
	}
	return profile, nil
}
