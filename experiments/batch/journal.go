package batch

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"os"

	"dartlab/engine"
	"dartlab/experiments"
)

// A journal holds one shard's rows in the order in which they were finished. Each is one write of
//
//	length uint32, checksum uint32, payload
//
// and counts only if its checksum holds, so a kill or a full disk leaves it whole or absent. Each checksum goes
// on from the last, and the first from the study's digest, so a row never counts in the wrong place.
const (
	headerBytes = 8
	readBuffer  = 8 << 10 // small, since a merge reads every shard at once
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// codec spells rows. A figure's name is left out if the row before has it in the same place.
type codec struct {
	checksum uint32
	names    []string
	buffer   []byte
}

func appendText(to []byte, text string) []byte {
	return append(binary.AppendUvarint(to, uint64(len(text))), text...)
}

// encode returns a record, which is valid until the next call.
func (c *codec) encode(row *experiments.Row) []byte {
	record := binary.AppendUvarint(append(c.buffer[:0], make([]byte, headerBytes)...), uint64(row.Point))
	for _, text := range []string{string(row.Status), string(row.Stop), row.Strength, row.Reason} {
		record = appendText(record, text)
	}
	for i, figure := range row.Figures {
		if i == len(c.names) {
			c.names = append(c.names, "")
		}
		name := figure.Name
		if name == c.names[i] {
			name = ""
		}
		c.names[i] = figure.Name
		record = binary.LittleEndian.AppendUint64(appendText(record, name), math.Float64bits(figure.Value))
	}
	c.checksum, c.buffer = crc32.Update(c.checksum, castagnoli, record[headerBytes:]), record
	binary.LittleEndian.PutUint32(record, uint32(len(record)-headerBytes))
	binary.LittleEndian.PutUint32(record[4:], c.checksum)
	return record
}

// decode returns nil for a payload that encode did not write.
func (c *codec) decode(payload []byte) *experiments.Row {
	point, used := binary.Uvarint(payload)
	isWhole := used > 0 && point <= math.MaxInt32
	payload = payload[max(used, 0):]
	text := func() string {
		length, used := binary.Uvarint(payload)
		if isWhole = isWhole && used > 0 && length <= uint64(len(payload)-used); !isWhole {
			return ""
		}
		cut := payload[used:][:length]
		payload = payload[used+len(cut):]
		return string(cut)
	}
	row := &experiments.Row{Point: int(point), Status: engine.Status(text()), Stop: engine.Stop(text()), Strength: text(), Reason: text()}
	row.Figures = make([]experiments.Figure, 0, len(c.names))
	for i := 0; isWhole && len(payload) > 0; i++ {
		if i == len(c.names) {
			c.names = append(c.names, "")
		}
		if name := text(); name != "" {
			c.names[i] = name
		}
		if isWhole = isWhole && len(payload) >= 8; isWhole {
			row.Figures = append(row.Figures, experiments.Figure{Name: c.names[i], Value: math.Float64frombits(binary.LittleEndian.Uint64(payload))})
			payload = payload[8:]
		}
	}
	if !isWhole {
		return nil
	}
	return row
}

// reader gives a journal's rows in the order of their points.
type reader struct {
	codec
	file     *os.File // nil if there is no journal
	in       *bufio.Reader
	size     int64
	whole    int64 // bytes that are whole records, of those read
	finished bool

	next, stride int                      // the point that is due, and how far the one after it lies
	waiting      map[int]*experiments.Row // read before their turn
}

// openReader takes a journal that does not exist for an empty one.
func openReader(path, digest string, shard Shard) (*reader, error) {
	r := &reader{next: shard.Index - 1, stride: shard.Count, waiting: map[int]*experiments.Row{}}
	r.checksum = crc32.Checksum([]byte(digest+shard.String()), castagnoli)
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		r.finished = true
		return r, nil
	}
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r.file, r.in, r.size = file, bufio.NewReaderSize(file, readBuffer), info.Size()
	return r, nil
}

func (r *reader) close() {
	if r.file != nil {
		_ = r.file.Close() // it was only read
	}
}

// read returns the row that is due, or nil if the journal lacks it.
func (r *reader) read() (*experiments.Row, error) {
	for r.waiting[r.next] == nil && !r.finished {
		row, err := r.readRecord()
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, err
		}
		if r.finished = row == nil; !r.finished && row.Point >= r.next {
			r.waiting[row.Point] = row
		}
	}
	row := r.waiting[r.next]
	if row != nil {
		delete(r.waiting, r.next)
		r.next += r.stride
	}
	return row, nil
}

// readRecord returns nil at a record that is cut short or damaged.
func (r *reader) readRecord() (*experiments.Row, error) {
	header, err := r.in.Peek(headerBytes)
	if err != nil {
		return nil, err
	}
	length, checksum := headerBytes+int64(binary.LittleEndian.Uint32(header)), binary.LittleEndian.Uint32(header[4:])
	if length > r.size-r.whole {
		return nil, nil
	}
	r.buffer = append(r.buffer[:0], make([]byte, length)...)
	if _, err := io.ReadFull(r.in, r.buffer); err != nil {
		return nil, err
	}
	if crc32.Update(r.checksum, castagnoli, r.buffer[headerBytes:]) != checksum {
		return nil, nil
	}
	row := r.decode(r.buffer[headerBytes:])
	if row != nil {
		r.checksum, r.whole = checksum, r.whole+length
	}
	return row, nil
}

// readAll visits the rows up to the first that is missing, and returns how many the journal has in all.
func (r *reader) readAll(visit func(*experiments.Row)) (rows int, err error) {
	for ; ; rows++ {
		row, err := r.read()
		if row == nil {
			return rows + len(r.waiting), err
		}
		visit(row)
	}
}
