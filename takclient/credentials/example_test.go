package credentials_test

import (
	"fmt"
	"log"
	"os"

	"takbridge/takclient/credentials"
)

func ExampleLoad() {
	client, err := os.ReadFile("testdata/client-alone.p12")
	if err != nil {
		log.Fatal(err)
	}
	trustStore, err := os.ReadFile("testdata/truststore-rc2.p12")
	if err != nil {
		log.Fatal(err)
	}
	c, err := credentials.Load(credentials.Files{Cert: client, CA: trustStore, Password: "atakatak"})
	if err != nil {
		log.Fatal(err)
	}
	// Dial with c.TLSConfig(host, ""), and give any failure to credentials.Diagnose.
	fmt.Println(c.Certificate.Leaf.Subject, "trusts", c.CAs[0].Subject)
	// Output: CN=client,O=TAK trusts CN=root,O=TAK
}
