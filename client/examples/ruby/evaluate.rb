# usage: ruby -I STUBS evaluate.rb HOST:PORT PROBLEM CANDIDATE...
require "gpeval/v1/evaluator_service_services_pb"

address, problem, *candidates = ARGV
abort "usage: evaluate.rb HOST:PORT PROBLEM CANDIDATE..." if candidates.empty?

options = { "grpc.max_receive_message_length" => 64 << 20, "grpc.enable_http_proxy" => 0 }
service = Gpeval::V1::EvaluatorService::Stub.new(address, :this_channel_is_insecure, channel_args: options)
token = ENV["GPEVAL_CLIENT_TOKEN"]
metadata = token ? { "authorization" => "Bearer #{token}" } : {}
request = Gpeval::V1::EvaluateRequest.new(problem: { bundled: problem }, candidates: candidates)

begin
  fitness = service.evaluate(request, metadata: metadata, deadline: Time.now + 60).fitness
rescue GRPC::BadStatus => e
  abort e.details
end

columns = fitness.columns.to_h { |column| [column.name, column.values] }
errors = fitness.errors.to_h { |error| [error.index, error.message] }
candidates.each_with_index do |candidate, i|
  result = errors[i] ? "invalid, #{errors[i]}" : "solved #{columns['solved'][i]}, distance #{columns['distance'][i]}"
  puts "#{candidate}: #{result}"
end
