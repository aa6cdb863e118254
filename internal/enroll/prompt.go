package enroll

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// A prompter asks the operator. At the end of the input every answer is empty.
type prompter struct {
	in    io.Reader
	lines *bufio.Reader
	out   io.Writer
}

func newPrompter(in io.Reader, out io.Writer) prompter { return prompter{in, bufio.NewReader(in), out} }

func (p prompter) ask(ctx context.Context, question string) (string, error) {
	answer, err := p.await(ctx, question, p.readLine)
	return strings.TrimSpace(answer), err
}

func (p prompter) askSecret(ctx context.Context, question string) (string, error) {
	fd, ok := p.terminal()
	if !ok {
		return p.await(ctx, question, p.readLine)
	}
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	defer func() {
		_ = term.Restore(fd, state) // after an interrupt the echo would stay off
		fmt.Fprintln(p.out)
	}()
	return p.await(ctx, question, func() (string, error) {
		secret, err := term.ReadPassword(fd)
		return string(secret), err
	})
}

func (p prompter) terminal() (fd int, ok bool) {
	file, ok := p.in.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

func (p prompter) readLine() (string, error) {
	line, err := p.lines.ReadString('\n')
	if _, echoed := p.terminal(); !echoed {
		fmt.Fprintln(p.out)
	}
	return strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n"), err
}

// await gives up when ctx ends, which a read of the terminal cannot.
func (p prompter) await(ctx context.Context, question string, read func() (string, error)) (string, error) {
	fmt.Fprint(p.out, question)
	var answer string
	done := make(chan error, 1)
	go func() {
		var err error
		answer, err = read()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return "", errors.New("interrupted")
	case err := <-done:
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return answer, err
	}
}
