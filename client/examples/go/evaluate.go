// usage: evaluate HOST:PORT PROBLEM CANDIDATE...
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	gpeval "gpeval/v1"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 4 {
		log.Fatal("usage: evaluate HOST:PORT PROBLEM CANDIDATE...")
	}
	candidates := os.Args[3:]

	connection, err := grpc.Dial(os.Args[1], grpc.WithInsecure(), grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(64<<20)))
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if token := os.Getenv("GPEVAL_CLIENT_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}

	response, err := gpeval.NewEvaluatorServiceClient(connection).Evaluate(ctx, &gpeval.EvaluateRequest{
		Problem:    &gpeval.ProblemSource{Source: &gpeval.ProblemSource_Bundled{Bundled: os.Args[2]}},
		Candidates: candidates,
	})
	if err != nil {
		log.Fatal(status.Convert(err).Message())
	}

	// Every game's columns start with solved and distance.
	solved, distance := response.Fitness.Columns[0].Values, response.Fitness.Columns[1].Values
	invalid := map[int]string{}
	for _, note := range response.Fitness.Errors {
		invalid[int(note.Index)] = note.Message
	}
	for i, candidate := range candidates {
		if reason, found := invalid[i]; found {
			fmt.Printf("%s: invalid, %s\n", candidate, reason)
		} else {
			fmt.Printf("%s: solved %d, distance %d\n", candidate, solved[i], distance[i])
		}
	}
}
