package input

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// gridFormats tells the formats of other programs by a file's extension and, where that is shared, a word in it.
var gridFormats = []struct{ extension, word, name, advice string }{
	{".raw", "", "a PSS/E RAW file", "convert it in MATPOWER with psse2mpc('grid.raw', 'grid.m'), and add mpc.gencost, since it holds no costs"},
	{".json", "thermal_generators", "a pglib-uc file", "it has no network, so write its units as [[generator]] entries of a study, and its demand as a [[load]]"},
	{".json", "pandapower", "a pandapower network", "write it with pandapower.converter.to_mpc(net, 'grid.mat'), and then in MATPOWER call savecase('grid.m', loadcase('grid.mat'))"},
	{".json", "per_unit", "a PowerModels network", `write it with PowerModels.export_matpower("grid.m", data)`},
	{".mat", "", "a binary MATLAB file", "in MATPOWER call savecase('grid.m', loadcase('grid.mat'))"},
	{".nc", "", "a netCDF file, as PyPSA writes", pypsaAdvice},
}

const pypsaAdvice = "write its buses and lines under [network] in a study, and its generators and loads as entries there"

// OtherGridFormat returns an error that names the format of a grid that dartlab cannot read, and says how to bring it
// in. It is nil if the path is not known to hold one.
func OtherGridFormat(path string) error {
	refuse := func(name, advice string) error {
		return &Error{File: path, Message: "this is " + name + ", and dartlab reads only studies and MATPOWER cases (.m); " + advice}
	}
	if entries, err := os.ReadDir(path); err == nil {
		has := func(name string) bool {
			return slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return entry.Name() == name })
		}
		if has("buses.csv") && has("generators.csv") {
			return refuse("a PyPSA CSV folder", pypsaAdvice)
		}
		return nil
	}
	data, err := ReadBytes(path)
	for _, format := range gridFormats {
		if err == nil && strings.EqualFold(filepath.Ext(path), format.extension) && strings.Contains(string(data), format.word) {
			return refuse(format.name, format.advice)
		}
	}
	return nil
}
