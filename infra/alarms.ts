import {
  type Deployment,
  FUNCTIONS,
  type FunctionName,
  idOf,
  type Resource,
  type Resources,
  ref,
} from './template.ts';

const METRICS = {
  ServerErrors: '{ $.level = "ERROR" }',
  StrandedJobs: '{ $.message = "job stranded" }',
  SucceededJobs: '{ $.message = "job succeeded" }',
  FailedJobs: '{ $.message = "job failed" }',
};

const namespaceOf = ({ name }: Deployment): string => `Bide/${name}`;

/** Metrics come from the logs. The gateway's 5xx would not do: SOAP answers a caller's mistake with 500. */
export function logMetrics(deployment: Deployment, logGroup: string): Resources {
  return Object.fromEntries(
    Object.entries(METRICS).map(([MetricName, FilterPattern]): [string, Resource] => [
      logGroup + MetricName,
      {
        Type: 'AWS::Logs::MetricFilter',
        Properties: {
          LogGroupName: ref(logGroup),
          FilterPattern,
          MetricTransformations: [{ MetricNamespace: namespaceOf(deployment), MetricName, MetricValue: '1' }],
        },
      },
    ]),
  );
}

export function alarms(deployment: Deployment): Resources {
  const { alarmEmail } = deployment;
  const Namespace = namespaceOf(deployment);
  const alarm = (AlarmDescription: string, metric: object): Resource => ({
    Type: 'AWS::CloudWatch::Alarm',
    Properties: {
      AlarmDescription,
      ...metric,
      Statistic: 'Sum',
      Period: 300,
      EvaluationPeriods: 1,
      Threshold: 1,
      ComparisonOperator: 'GreaterThanOrEqualToThreshold',
      TreatMissingData: 'notBreaching',
      AlarmActions: [ref('AlarmTopic')],
    },
  });
  const ofFunction =
    (MetricName: string, what: string) =>
    (source: FunctionName): Resource =>
      alarm(`The ${source} function ${what}.`, {
        Namespace: 'AWS/Lambda',
        MetricName,
        Dimensions: [{ Name: 'FunctionName', Value: ref(idOf(source, 'LambdaFunction')) }],
      });
  const crashes = ofFunction('Errors', 'crashed or timed out');
  const throttles = ofFunction('Throttles', 'found no free concurrency');
  return {
    AlarmTopic: {
      Type: 'AWS::SNS::Topic',
      Properties: alarmEmail ? { Subscription: [{ Protocol: 'email', Endpoint: alarmEmail }] } : {},
    },
    ...Object.assign({}, ...FUNCTIONS.map((source) => logMetrics(deployment, idOf(source, 'LogGroup')))),
    ServerErrorsAlarm: alarm('A function logged an unexpected error.', {
      Namespace,
      MetricName: 'ServerErrors',
    }),
    StrandedJobsAlarm: alarm('Sweep found a job without an execution.', {
      Namespace,
      MetricName: 'StrandedJobs',
    }),
    FailedJobsAlarm: alarm('A job failed.', { Namespace, MetricName: 'FailedJobs' }),
    FailedExecutionsAlarm: alarm('An execution could not reach the worker.', {
      Namespace: 'AWS/States',
      MetricName: 'ExecutionsFailed',
      Dimensions: [{ Name: 'StateMachineArn', Value: ref('JobMachine') }],
    }),
    StatusCrashesAlarm: crashes('status'),
    StartCrashesAlarm: crashes('start'),
    SweepCrashesAlarm: crashes('sweep'),
    StatusThrottlesAlarm: throttles('status'),
    StartThrottlesAlarm: throttles('start'),
  };
}
