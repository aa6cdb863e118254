package qr

import (
	"slices"
	"strings"
	"testing"
)

const uri = "sgnl://linkdevice?uuid=c3RhbmQtaW4tdXVpZC0wMQ%3D%3D&pub_key=BWEgc3RhbmQtaW4gZm9yIGEgcHVibGljIGtleSEhISEh"

func TestTerminalDrawsTheModulesInsideALightMargin(t *testing.T) {
	modules, err := Modules(uri)
	if err != nil {
		t.Fatal(err)
	}
	if finder := []bool{true, true, true, true, true, true, true, false}; !slices.Equal(modules[0][:8], finder) {
		t.Fatalf("the first row starts %v, want a finder pattern", modules[0][:8])
	}
	picture, err := Terminal(uri)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Fields(strings.NewReplacer("\x1b[97;40m", "", "\x1b[0m", "", " ", ".").Replace(picture))
	side := len(modules) + 2*quietZone
	if side > 80 || len(lines) != (side+1)/2 {
		t.Fatalf("%d columns and %d lines", side, len(lines))
	}
	for y := range side {
		for x, block := range []rune(lines[y/2]) {
			light := block == '█' || block == []rune("▀▄")[y%2]
			inside := min(x, y) >= quietZone && max(x, y) < side-quietZone
			if dark := inside && modules[y-quietZone][x-quietZone]; light == dark {
				t.Fatalf("module %d,%d is wrong", x, y)
			}
		}
	}
}

// A code with rows and columns swapped looks right, but is a mirror image that some scanners refuse.
func TestCodeIsNotMirrored(t *testing.T) {
	modules, err := Modules(uri)
	if err != nil {
		t.Fatal(err)
	}
	// The format's 15 bits run up column 8 from the bottom, and then along row 8 to the right edge.
	format, size := 0, len(modules)
	for i := range 15 {
		format <<= 1
		if (i < 7 && modules[size-1-i][8]) || (i >= 7 && modules[8][size-15+i]) {
			format |= 1
		}
	}
	lowCorrection := []int{0x77C4, 0x72F3, 0x7DAA, 0x789D, 0x662F, 0x6318, 0x6C41, 0x6976} // with each mask
	if !slices.Contains(lowCorrection, format) {
		t.Errorf("format %#x", format)
	}
}

func TestTooMuchTextIsAnError(t *testing.T) {
	if _, err := Terminal(strings.Repeat("x", 10000)); err == nil {
		t.Error("no error")
	}
}
