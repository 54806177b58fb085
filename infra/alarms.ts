import { INDEXES, MEMORY_INDEXES } from "../packages/core/src/table/schema.ts";
import { api } from "./api.ts";
import { cleanup } from "./cleanup.ts";
import { dispatcher } from "./dispatcher.ts";
import { alarmEmail } from "./settings.ts";
import { memoryTable, type ServedTable, table } from "./tables.ts";
import { deadLetters } from "./wake-queue.ts";

type AlarmArgs = Partial<aws.cloudwatch.MetricAlarmArgs>;
type Metric = Pick<AlarmArgs, "namespace" | "metricName" | "dimensions">;

const PERIOD_SECONDS = 300;
/** Belay or its SDK tries again after these, so a few do no harm. */
const MORE_THAN_A_FEW: AlarmArgs = { threshold: 10 };
const FOR_15_MINUTES: AlarmArgs = { evaluationPeriods: 3 };

export const alarmTopic: aws.sns.Topic = new aws.sns.Topic("Alarms");

const email: string | undefined = alarmEmail();
if (email) {
  new aws.sns.TopicSubscription("AlarmsEmail", {
    topic: alarmTopic.arn,
    protocol: "email",
    endpoint: email,
  });
}

/** One of the metrics that the functions embed in their logs. */
function belayMetric(metricName: string): Metric {
  return { namespace: "Belay", metricName, dimensions: { Stage: $app.stage } };
}

function lambdaMetric(metricName: string, { name }: sst.aws.Function): Metric {
  return { namespace: "AWS/Lambda", metricName, dimensions: { FunctionName: name } };
}

function tableMetric(metricName: string, { name }: ServedTable, index?: string): Metric {
  const dimensions = { TableName: name, ...(index && { GlobalSecondaryIndexName: index }) };
  return { namespace: "AWS/DynamoDB", metricName, dimensions };
}

/** Unless `rule` says otherwise, one event sets it off. */
function alarm(name: string, metric: Metric, meaning: string, rule: AlarmArgs = {}): void {
  new aws.cloudwatch.MetricAlarm(name, {
    ...metric,
    alarmDescription: `Belay ${$app.stage}: ${meaning}`,
    statistic: "Sum",
    period: PERIOD_SECONDS,
    evaluationPeriods: 1,
    comparisonOperator: "GreaterThanOrEqualToThreshold",
    threshold: 1,
    treatMissingData: "notBreaching",
    alarmActions: [alarmTopic.arn],
    okActions: [alarmTopic.arn],
    ...rule,
  });
}

for (const [name, lambda] of Object.entries({
  Api: api,
  Cleanup: cleanup,
  Dispatcher: dispatcher,
})) {
  // Throwing is the only way to break off a download, and Lambda counts it like any other error.
  const orExport = lambda === api ? ", or broke off an export that ran out of time" : "";
  alarm(
    `${name}Crashed`,
    lambdaMetric("Errors", lambda),
    `the function threw or timed out${orExport}.`,
  );
  alarm(`${name}Throttled`, lambdaMetric("Throttles", lambda), "Lambda had no concurrency left.");
}

// To Lambda, a function that streams a 5xx answer has succeeded.
alarm("ApiErrors", belayMetric("Errors"), "a request got 500. Its log line has the cause.");
alarm("ApiUnavailable", belayMetric("Unavailable"), "requests are getting 503.", MORE_THAN_A_FEW);

// Belay's own count covers both tables and every index, the vector index included.
alarm("CallsThrottled", belayMetric("Throttles"), "DynamoDB is throttling calls.", MORE_THAN_A_FEW);

function throttledWritesAlarm(
  name: string,
  what: string,
  served: ServedTable,
  index?: string,
): void {
  const metric = tableMetric("WriteThrottleEvents", served, index);
  alarm(
    `WritesThrottled-${name}`,
    metric,
    `DynamoDB is throttling writes to ${what}.`,
    MORE_THAN_A_FEW,
  );
}

throttledWritesAlarm("table", "the session table", table);
throttledWritesAlarm("memory", "the memory table", memoryTable);
// A table's own metrics leave out its indexes.
for (const index of Object.keys(INDEXES)) {
  throttledWritesAlarm(index, `the index ${index}`, table, index);
}
for (const index of Object.keys(MEMORY_INDEXES)) {
  throttledWritesAlarm(index, `the index ${index}`, memoryTable, index);
}

alarm("CleanupBehind", belayMetric("CleanupBehind"), "every cleanup run is leaving work undone.", {
  ...FOR_15_MINUTES,
  statistic: "Minimum",
});

alarm(
  "ArchiveFailing",
  belayMetric("ArchiveFailures"),
  "the archive cannot be written or cleared, so expired data is being kept.",
);

// Each run that ends reports this metric, as 0 or as 1.
alarm("CleanupSilent", belayMetric("CleanupBehind"), "no cleanup run is reporting.", {
  ...FOR_15_MINUTES,
  statistic: "SampleCount",
  comparisonOperator: "LessThanThreshold",
  treatMissingData: "breaching",
});

alarm(
  "WorkUnclaimed",
  belayMetric("LongestDue"),
  "a session has been due for 5 minutes, unclaimed.",
  {
    statistic: "Maximum",
    threshold: 300,
  },
);

alarm(
  "DispatcherSilent",
  belayMetric("LongestDue"),
  "the dispatcher's schedule is not reporting.",
  {
    ...FOR_15_MINUTES,
    statistic: "SampleCount",
    comparisonOperator: "LessThanThreshold",
    treatMissingData: "breaching",
  },
);

alarm(
  "DeadLetters",
  {
    namespace: "AWS/SQS",
    metricName: "ApproximateNumberOfMessagesVisible",
    dimensions: { QueueName: deadLetters.name },
  },
  "the dispatcher failed on a message five times.",
  { statistic: "Maximum" },
);
