"""The Operations dashboard: are the workers keeping up, and is their state sound?"""

from grafana_foundation_sdk.models.dashboard import Dashboard

from deploy.generate.panels import Panel, figure, graph, of, page, quantiles, rate, total

_LAG = of("fqn_lag_records")


def operations() -> Dashboard:
    return page(
        "Operations",
        "Whether the workers keep up, commit and restore.",
        {
            "Now": _now(),
            "Throughput and lag": _throughput(),
            "Latency and commits": _commits(),
            "Rebalances and restores": _restores(),
            "Processes": _processes(),
        },
    )


def _now() -> list[Panel]:
    def partitions(state: str) -> str:
        return total(of("fqn_partitions", f'state="{state}"'))

    latency = quantiles("fqn_latency_seconds")["p95"]
    return [
        figure("Workers", "Workers that answer a scrape.", "none", total(of("up"))),
        figure("Partitions running", "Assigned and restored.", "none", partitions("running")),
        figure("Partitions restoring", "Rebuilding windows.", "none", partitions("restoring"), 1),
        figure("Records", "Input records committed a second.", "cps", rate("fqn_records_total")),
        figure("Total lag", "Offsets not yet processed.", "short", total(_LAG), 10_000),
        figure("Latency, p95", "From a record's timestamp to its commit.", "s", latency),
    ]


def _throughput() -> list[Panel]:
    return [
        graph(
            "Throughput",
            "A record may hold several readings.",
            "cps",
            {
                "records": rate("fqn_records_total"),
                "readings": rate("fqn_readings_total"),
                "events": rate("fqn_events_total"),
            },
            span=12,
        ),
        graph(
            "Records by worker",
            "Uneven lines mean uneven partitions or keys.",
            "cps",
            {"{{instance}}": rate("fqn_records_total", by="instance")},
            span=12,
        ),
        graph(
            "Lag by partition",
            "The 20 largest. Transaction markers may leave a lag of 1 on an idle partition.",
            "short",
            {"{{topic}} {{partition}}": f"topk(20, max by (topic, partition) ({_LAG}))"},
            span=12,
        ),
        graph(
            "Bytes",
            "Keys and values, before compression.",
            "Bps",
            {
                "input read": rate("fqn_input_bytes_total"),
                "state written": rate("fqn_state_written_bytes_total"),
            },
            span=12,
        ),
    ]


def _commits() -> list[Panel]:
    return [
        graph(
            "Latency",
            "Age of a transaction's oldest record at its commit. Centered mode waits for "
            "half_window more readings before it judges one, which is not counted here.",
            "s",
            quantiles("fqn_latency_seconds"),
            span=6,
        ),
        graph(
            "Batch time",
            "Decoding and judging one batch.",
            "s",
            quantiles("fqn_batch_duration_seconds"),
            span=6,
        ),
        graph(
            "Commit time",
            "Saving state and committing one transaction.",
            "s",
            quantiles("fqn_commit_duration_seconds"),
            span=6,
        ),
        graph(
            "Transactions",
            "An aborted transaction loses nothing: its records are read again.",
            "cps",
            {"{{outcome}}": rate("fqn_transactions_total", by="outcome")},
            span=6,
        ),
    ]


def _restores() -> list[Panel]:
    # These happen at start, before the first scrape, where a rate would miss them.
    since_start = "Since each worker started."
    restores = total(of("fqn_restore_duration_seconds_count"), by="instance")
    restore_time = total(of("fqn_restore_duration_seconds_sum"), by="instance")
    return [
        graph(
            "Partitions by worker",
            "A partition restores its windows before it runs.",
            "none",
            {"{{instance}} {{state}}": total(of("fqn_partitions"), by="instance, state")},
        ),
        graph(
            "Rebalances",
            f"{since_start} Partitions are lost when a worker's session runs out.",
            "none",
            {"{{kind}}": total(of("fqn_rebalances_total"), by="kind")},
        ),
        graph(
            "State breaks",
            f"{since_start} The runbook's FqnStateLost explains each cause.",
            "none",
            {"{{cause}}": total(of("fqn_state_breaks_total"), by="cause")},
        ),
        graph(
            "Restores",
            f"Partitions restored. {since_start}",
            "none",
            {"{{instance}}": total(of("fqn_restores_total"), by="instance")},
        ),
        graph(
            "Restore time",
            f"The mean for one partition. {since_start}",
            "s",
            {"{{instance}}": f"{restore_time} / ({restores} > 0)"},
        ),
        graph(
            "Replayed records",
            f"Read again to rebuild windows. {since_start}",
            "short",
            {"{{instance}}": total(of("fqn_replayed_records_total"), by="instance")},
        ),
    ]


def _processes() -> list[Panel]:
    return [
        graph(
            "Memory",
            "Resident memory. It grows with the sensors and their half_window.",
            "bytes",
            {
                "{{instance}}": f"max by (instance) ({of('process_resident_memory_bytes')})",
                "limit": f"min({of('fqn_memory_limit_bytes')})",
            },
        ),
        graph(
            "CPU",
            "A worker near one core is full: add workers, up to the number of partitions.",
            "percentunit",
            {"{{instance}}": rate("process_cpu_seconds_total", by="instance")},
        ),
        graph(
            "Workers by version",
            "Shows a rollout's progress.",
            "none",
            {"{{version}}": total(of("fqn_build_info"), by="version")},
        ),
    ]
