package spelling

import "testing"

func TestDistance(t *testing.T) {
	for pair, want := range map[[2]string]int{{"", "abc"}: 3, {"HERON", "HERON"}: 0, {"HERN", "HERON"}: 1, {"kitten", "sitting"}: 3, {"Сокіл", "Сокол"}: 1} {
		if got := Distance(pair[0], pair[1]); got != want {
			t.Errorf("%q: got %d, want %d", pair, got, want)
		}
	}
}
