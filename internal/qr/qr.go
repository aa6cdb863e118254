// Package qr draws QR codes.
package qr

import (
	"fmt"
	"strings"

	qrcode "github.com/yeqown/go-qrcode/v2"
)

// quietZone is the light margin, in modules, that a scanner needs around a code.
const quietZone = 4

// Modules returns the code's rows, true for dark, without the light margin that must surround it.
func Modules(text string) ([][]bool, error) {
	code, err := qrcode.NewWith(text, qrcode.WithEncodingMode(qrcode.EncModeByte), qrcode.WithErrorCorrectionLevel(qrcode.ErrorCorrectionLow))
	if err != nil {
		return nil, fmt.Errorf("making a QR code: %w", err)
	}
	var rows bitmap
	if err := code.Save(&rows); err != nil {
		return nil, fmt.Errorf("making a QR code: %w", err)
	}
	return rows, nil
}

type bitmap [][]bool

func (b *bitmap) Write(m qrcode.Matrix) error { *b = m.Bitmap(); return nil }
func (b *bitmap) Close() error                { return nil }

// Terminal draws the code with its margin, two rows to a line. It sets its own colours, so it
// scans in any theme; where colours are stripped, it is right on a dark background.
func Terminal(text string) (string, error) {
	rows, err := Modules(text)
	if err != nil {
		return "", err
	}
	size := len(rows)
	dark := func(x, y int) int {
		if x >= 0 && x < size && y >= 0 && y < size && rows[y][x] {
			return 1
		}
		return 0
	}
	blocks := [2][2]string{{"█", "▀"}, {"▄", " "}} // by the upper and the lower module
	var out strings.Builder
	for y := -quietZone; y < size+quietZone; y += 2 {
		out.WriteString("\x1b[97;40m")
		for x := -quietZone; x < size+quietZone; x++ {
			out.WriteString(blocks[dark(x, y)][dark(x, y+1)])
		}
		out.WriteString("\x1b[0m\n")
	}
	return out.String(), nil
}
