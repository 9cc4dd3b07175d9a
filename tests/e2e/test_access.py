from cluster import run

TOKENS = {"GPEVAL_CLIENT_TOKEN": "client-secret", "GPEVAL_WORKER_TOKEN": "worker-secret"}


def identity(pki, name):
    return ["--tls-cert", pki / f"{name}.pem", "--tls-key", pki / f"{name}.key"]


def assert_both_refused(cluster, message, *flags, **options):
    for command in (["eval", "flip"], ["worker"]):
        assert message in cluster.run(*command, *flags, code=1, **options).stderr


def test_listening_beyond_loopback_needs_a_token_or_insecure():
    assert "--insecure" in run("serve", "--listen", "0.0.0.0:0", code=2).stderr


def test_unsafe_tokens_are_refused(tmp_path):
    listen = ["serve", "--listen", "127.0.0.1:0"]
    assert "must differ" in run(*listen, env=dict.fromkeys(TOKENS, "same"), code=2).stderr
    (tmp_path / "empty").write_text("\n")
    assert "empty" in run(*listen, "--client-token-file", tmp_path / "empty", code=2).stderr
    assert "two words" not in run(*listen, env={"GPEVAL_CLIENT_TOKEN": "two words"}, code=2).stderr


def test_tokens(cluster, tmp_path):
    (tmp_path / "token").write_bytes("worker-secret\r\n".encode("utf-16"))
    coordinator = cluster.serve("--log-level", "debug", env=TOKENS)
    worker = cluster.worker("--worker-token-file", tmp_path / "token", "--log-level", "debug")
    cluster.run("eval", "flip", stdin="L", env=TOKENS)

    assert_both_refused(cluster, "token, and none was given")
    assert_both_refused(cluster, "wrong", env=dict.fromkeys(TOKENS, "guessed-secret"))
    for command in ("status", "list"):
        assert "needs a client token" in cluster.run(command, code=1).stderr
    swapped = dict(zip(TOKENS, reversed(TOKENS.values()), strict=True))
    assert "that is the client token, but a worker token" in cluster.run("worker", env=swapped, code=1).stderr
    assert "that is the worker token" in cluster.run("eval", "flip", env=swapped, code=1).stderr
    assert cluster.run("status", "--health").stdout == "serving\n"
    assert "secret" not in coordinator.log() + worker.log()


def test_one_token_alone_closes_the_other_door(cluster):
    cluster.serve(env={"GPEVAL_CLIENT_TOKEN": "client-secret"})
    assert "admits no workers" in cluster.run("worker", code=1).stderr


def test_tls(cluster, pki):
    cluster.serve(*identity(pki, "server"))
    trusting = ["--tls-ca", pki / "ca.pem"]
    cluster.worker(*trusting)
    cluster.run("eval", "flip", *trusting, "--tls-server-name", "gpeval.test", stdin="L")
    assert_both_refused(cluster, "it uses TLS, but this end is plaintext")
    assert_both_refused(cluster, "certificate is not trusted", "--tls-ca", pki / "stranger.pem")
    assert_both_refused(cluster, "hostname mismatch", *trusting, "--tls-server-name", "other.test")


def test_mutual_tls(cluster, pki):
    cluster.serve(*identity(pki, "server"), "--tls-client-ca", pki / "ca.pem")
    trusting = ["--tls-ca", pki / "ca.pem"]
    cluster.worker(*trusting, *identity(pki, "caller"))
    cluster.run("eval", "flip", *trusting, *identity(pki, "caller"), stdin="L")
    assert_both_refused(cluster, "demands a client certificate", *trusting)
    assert_both_refused(cluster, "does not trust this end's", *trusting, *identity(pki, "stranger"))


def test_tls_to_plaintext(cluster, pki):
    cluster.serve()
    assert_both_refused(cluster, "it is plaintext, but this end uses TLS", "--tls-ca", pki / "ca.pem")


def test_a_key_must_fit_its_certificate(pki):
    flags = ["--tls-cert", pki / "server.pem", "--tls-key", pki / "caller.key"]
    assert "does not belong" in run("serve", "--listen", "127.0.0.1:0", *flags, code=2).stderr
