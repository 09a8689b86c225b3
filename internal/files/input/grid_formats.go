package input

import (
	"path/filepath"
	"strings"
)

const toMATPOWER = "in MATPOWER call savecase('grid.m', loadcase('grid.mat'))"

// gridFormats tells the formats of other programs by a file's extension and, where that is shared, a word in it.
var gridFormats = []struct{ extension, word, name, advice string }{
	{".rawx", "", "a PSS/E RAWX file", "save the case from PSS/E as a RAW file of version 33, 34 or 35"},
	{".sav", "", "a PSS/E saved case", "save the case from PSS/E as a RAW file of version 33, 34 or 35"},
	{".json", "thermal_generators", "a pglib-uc file", "it has no network, so convert its units to [[generator]] entries of a study, and its demand to a [[load]]"},
	{".json", "pandapower", "a pandapower network", "convert it with pandapower.converter.to_mpc(net, 'grid.mat'), and then " + toMATPOWER},
	{".json", "per_unit", "a PowerModels network", `convert it with PowerModels.export_matpower("grid.m", data)`},
	{".mat", "", "a binary MATLAB file", "to convert it, " + toMATPOWER},
	{".nc", "", "a netCDF file, as PyPSA writes", "convert it with pypsa.Network('grid.nc').export_to_csv_folder('grid'), and name that folder"},
	{".h5", "", "an HDF5 file, as PyPSA writes", "convert it with pypsa.Network('grid.h5').export_to_csv_folder('grid'), and name that folder"},
}

// OtherGridFormat returns an error that names the format of a grid that dartlab cannot read, and says how to bring it
// in. It is nil if the path is not known to hold one.
func OtherGridFormat(path string) error {
	for _, format := range gridFormats {
		if !strings.EqualFold(filepath.Ext(path), format.extension) {
			continue
		}
		if data, err := ReadBytes(path); err == nil && strings.Contains(string(data), format.word) {
			return &Error{File: path, Message: "this is " + format.name + ", which dartlab does not read; " + format.advice}
		}
	}
	return nil
}
