package pricemaker

import "testing"

func TestEveryFieldIsAcceptedOrRefusedWithAReason(t *testing.T) {
	if err := accepted.Complete(); err != nil {
		t.Error(err)
	}
}
