import http.client
import json
import signal

from cluster import programs, wait_for

NAME = 'a "name"\n\\ \x1b[2J'
SHOWN = 'a "name"\\x0a\\ \\x1b[2J'


def test_status_metrics_and_log_tell_the_same_story(cluster):
    coordinator = cluster.serve("--metrics-listen", "127.0.0.1:0", "--log-format", "json")
    cluster.worker("--name", NAME, "--simd", "portable", threads=3)
    cluster.run("eval", "flip", stdin=programs(1234))

    status = cluster.status()
    [worker] = status["workers"]
    assert (worker["name"], worker["threads"], worker["simd"]) == (SHOWN, 3, "portable")
    assert worker["evaluations"] == status["evaluations"] == 1234
    assert "1 worker, 3 threads" in cluster.run("status").stdout

    scraper = http.client.HTTPConnection(coordinator.out().splitlines()[1].removeprefix("metrics on "))
    scraper.request("GET", "/metrics")
    metrics = scraper.getresponse().read().decode()
    scraper.close()
    assert "\ngpeval_evaluations_total 1234\n" in metrics
    assert f'name={json.dumps(SHOWN)},simd="portable"}} 3\n' in metrics

    [entry] = map(json.loads, coordinator.log().splitlines())
    assert (entry["level"], entry["message"]) == ("info", f"worker {SHOWN} joined with 3 threads, portable")


def test_watch_follows_the_fleet_until_interrupted(cluster):
    coordinator = cluster.serve("--log-level", "error")
    watcher = cluster.client("status", "--watch", "--format", "json")
    wait_for(lambda: '"workers": []' in watcher.out())
    cluster.worker("--name", "newcomer")
    wait_for(lambda: "newcomer" in watcher.out())
    watcher.send(signal.SIGINT)
    assert all(json.loads(line)["version"] for line in watcher.finish().splitlines())
    assert coordinator.log() == ""
