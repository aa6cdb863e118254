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

func TestTooMuchTextIsAnError(t *testing.T) {
	if _, err := Terminal(strings.Repeat("x", 10000)); err == nil {
		t.Error("no error")
	}
}
