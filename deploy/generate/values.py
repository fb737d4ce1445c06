"""Every value of the chart, declared once for its schema and for the table in its README."""

import json
from functools import reduce
from typing import Any

from deploy.generate.config_schema import Schema, config_schema

TEXT: Schema = {"type": "string"}
SWITCH: Schema = {"type": "boolean"}
OBJECT: Schema = {"type": "object"}
OBJECTS: Schema = {"type": "array", "items": OBJECT}
LABELS: Schema = {"type": "object", "additionalProperties": TEXT}
COUNT: Schema = {"type": "integer", "minimum": 0}
POSITIVE: Schema = {"type": "integer", "minimum": 1}
DURATION: Schema = {"type": "string", "pattern": "^([0-9]+(ms|s|m|h|d))+$"}
ALERT: Schema = {
    "type": "object",
    "additionalProperties": False,
    "properties": {
        "enabled": SWITCH,
        "for": DURATION,
        "severity": TEXT,
        "threshold": {"type": ["number", "string"], "pattern": r"^[0-9]+(\.[0-9]+)?$"},
    },
}

VALUES: dict[str, tuple[Schema, str]] = {
    "kafka.brokers": (
        {"type": ["string", "array"], "items": TEXT},
        "Required. HOST:PORT, as a list or comma-separated.",
    ),
    "kafka.properties": (
        {"type": "object", "additionalProperties": {"type": ["string", "number", "boolean"]}},
        "librdkafka properties. Secret ones are refused: give those with extraEnv.",
    ),
    "kafka.tls.enabled": (SWITCH, "Connect with TLS."),
    "kafka.tls.ca.existingSecret": (TEXT, "The Secret of the brokers' authority."),
    "kafka.tls.ca.certificateKey": (TEXT, "Its key for the PEM certificate."),
    "kafka.tls.client.existingSecret": (TEXT, "The Secret of the worker's own certificate."),
    "kafka.tls.client.certificateKey": (TEXT, "Its key for the PEM certificate."),
    "kafka.tls.client.privateKeyKey": (TEXT, "Its key for the PEM private key."),
    "kafka.tls.client.passwordKey": (TEXT, "Its key for that key's password, if it has one."),
    "kafka.sasl.mechanism": (
        {"enum": ["", "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]},
        "PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512. Empty turns SASL off.",
    ),
    "kafka.sasl.existingSecret": (TEXT, "The Secret of the SASL credentials."),
    "kafka.sasl.username": (TEXT, "The user name. Empty reads it from the Secret."),
    "kafka.sasl.usernameKey": (TEXT, "The Secret's key for the user name."),
    "kafka.sasl.passwordKey": (TEXT, "The Secret's key for the password."),
    "config": (config_schema(), "Any setting of the worker, by its YAML name, rules included."),
    "checkBeforeUpgrade": (SWITCH, "Run `fqn-worker check` first; upgrade nothing if it fails."),
    "replicaCount": (COUNT, "Workers, unless KEDA scales them."),
    "image.repository": ({**TEXT, "minLength": 1}, "Your build of deploy/Dockerfile."),
    "image.tag": ({"type": ["string", "integer"]}, "Empty is the chart's appVersion."),
    "image.digest": ({**TEXT, "pattern": "^(sha256:[0-9a-f]{64})?$"}, "Pins the image."),
    "image.pullPolicy": ({"enum": ["Always", "IfNotPresent", "Never"]}, "When to pull it."),
    "imagePullSecrets": (OBJECTS, "Secrets for its registry."),
    "nameOverride": (TEXT, "Replaces the chart's name."),
    "fullnameOverride": (TEXT, "Replaces the name of the resources."),
    "namespaceOverride": (TEXT, "Replaces the release's namespace."),
    "commonLabels": (LABELS, "Labels for every resource."),
    "podAnnotations": (LABELS, "Annotations for the pods."),
    "podLabels": (LABELS, "Labels for the pods."),
    "resources": (OBJECT, "The worker's requests and limits."),
    "serviceAccount.create": (SWITCH, "Create a service account. No token is mounted."),
    "serviceAccount.name": (TEXT, "Empty is the release's full name."),
    "serviceAccount.annotations": (LABELS, "Its annotations."),
    "service.annotations": (LABELS, "Annotations for the headless Service."),
    "openShift": (SWITCH, "Leave the pods' user and group ids to OpenShift."),
    "podSecurityContext": (OBJECT, "Not root, and the runtime's seccomp profile."),
    "securityContext": (OBJECT, "A read-only root and no capabilities."),
    "startupProbe": (OBJECT, "Allows two minutes for /healthz to answer."),
    "livenessProbe": (OBJECT, "Stops a worker after a minute of failing /healthz."),
    "readinessProbe": (OBJECT, "Calls /readyz."),
    "terminationGracePeriodSeconds": (
        {"type": ["integer", "null"]},
        "Must be above config.shutdown_timeout. Null is 10 seconds above.",
    ),
    "minReadySeconds": (COUNT, "How long a new pod must pass /readyz before the next is rolled."),
    "updateStrategy": (OBJECT, "The StatefulSet's update strategy."),
    "priorityClassName": (TEXT, "The pods' priority class."),
    "nodeSelector": (LABELS, "Labels that their nodes must have."),
    "tolerations": (OBJECTS, "Their tolerations."),
    "affinity": (OBJECT, "Their affinity."),
    "topologySpreadConstraints": (OBJECTS, "Their spread. labelSelector defaults to the workers."),
    "extraEnv": (OBJECTS, "More variables, such as secret settings from a Secret."),
    "extraEnvFrom": (OBJECTS, "Secrets and ConfigMaps of variables."),
    "extraVolumes": (OBJECTS, "More volumes."),
    "extraVolumeMounts": (OBJECTS, "Where to mount them."),
    "serviceMonitor.enabled": (SWITCH, "Create a ServiceMonitor."),
    "serviceMonitor.additionalLabels": (LABELS, "The labels that your Prometheus selects it by."),
    "serviceMonitor.interval": (DURATION, "Time between scrapes."),
    "serviceMonitor.scrapeTimeout": (DURATION, "The longest that a scrape may take."),
    "serviceMonitor.relabelings": (OBJECTS, "More relabelling of targets."),
    "serviceMonitor.metricRelabelings": (OBJECTS, "Relabelling of samples."),
    "prometheusRule.enabled": (SWITCH, "Create a PrometheusRule with the alerts."),
    "prometheusRule.additionalLabels": (LABELS, "The labels that your Prometheus selects it by."),
    "prometheusRule.alertLabels": (LABELS, "Labels for every alert."),
    "prometheusRule.runbookUrl": (TEXT, "Where docs/runbook.md is served, for runbook_url."),
    "prometheusRule.alerts": (
        {"type": "object", "additionalProperties": ALERT},
        "By an alert's name: enabled, for, severity, threshold.",
    ),
    "prometheusRule.extraRules": (OBJECTS, "Rules of your own."),
    "dashboards.enabled": (SWITCH, "Create ConfigMaps for Grafana's dashboard sidecar."),
    "dashboards.namespace": (TEXT, "Where the sidecar looks. Empty is the release's."),
    "dashboards.labels": (LABELS, "The label that the sidecar looks for."),
    "dashboards.annotations": (LABELS, "Annotations, such as the sidecar's folder."),
    "podDisruptionBudget.enabled": (SWITCH, "Create a PodDisruptionBudget."),
    "podDisruptionBudget.maxUnavailable": (
        {"type": ["integer", "string"], "minimum": 0, "pattern": "^[0-9]+%$"},
        "How many workers may be evicted at once, or a percentage.",
    ),
    "networkPolicy.enabled": (SWITCH, "Allow only metrics in, and DNS and the brokers out."),
    "networkPolicy.metricsFrom": (OBJECTS, "Peers that may read the metrics. Empty is anyone."),
    "networkPolicy.brokersTo": (OBJECTS, "Peers that are the brokers. Empty is anywhere."),
    "networkPolicy.brokerPorts": (
        {"type": "array", "items": {**POSITIVE, "maximum": 65_535}},
        "Empty is the ports in kafka.brokers.",
    ),
    "networkPolicy.stsTo": (OBJECTS, "Peers that are AWS STS, for MSK IAM. Empty is anywhere."),
    "networkPolicy.extraEgress": (OBJECTS, "More egress rules, such as for a schema registry."),
    "keda.enabled": (SWITCH, "Scale on the group's lag and the workers' memory with KEDA."),
    "keda.minReplicas": (POSITIVE, "The fewest workers."),
    "keda.maxReplicas": (POSITIVE, "The most workers. Lag asks for no more than one a partition."),
    "keda.lagThreshold": (
        {"type": "integer", "minimum": 100},
        "The lag, in records, that one worker should hold.",
    ),
    "keda.memoryPercent": (
        {**COUNT, "maximum": 100},
        "The share of its memory limit that a worker should use on average. 0 is lag alone.",
    ),
    "keda.pollingInterval": (POSITIVE, "Seconds between KEDA's looks at the lag."),
    "keda.awsIdentityOwner": (
        {"enum": ["workload", "keda"]},
        "For MSK IAM, whose role KEDA takes: `workload` or `keda`.",
    ),
    "keda.behavior": (OBJECT, "Scales up after 2 minutes, and down by one worker after 15."),
}


def schema() -> Schema:
    root = {"$schema": "http://json-schema.org/draft-07/schema#", **_section()}
    # Helm adds `global` to a subchart, and a parent usually turns it on with `enabled`.
    root["properties"] |= {"global": OBJECT, "enabled": SWITCH}
    for path, (shape, meaning) in VALUES.items():
        *parents, name = path.split(".")
        section = reduce(
            lambda at, key: at["properties"].setdefault(key, _section()), parents, root
        )
        section["properties"][name] = {"description": meaning, **shape}
    return root


def table(defaults: dict[str, Any]) -> str:
    rows = ["| Value | Default | Meaning |", "|---|---|---|"]
    for path, (_, meaning) in VALUES.items():
        default = json.dumps(reduce(lambda at, key: at[key], path.split("."), defaults))
        shown = f"`{default}`" if len(default) <= 30 else "see `values.yaml`"
        rows.append(f"| `{path}` | {shown} | {meaning} |")
    return "\n".join(rows) + "\n"


def _section() -> Schema:
    return {"type": "object", "additionalProperties": False, "properties": {}}
