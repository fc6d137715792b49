// A state machine is deleted only when its executions have ended, and a job may sleep for a year.
import { paginateListExecutions, SFNClient, StopExecutionCommand } from '@aws-sdk/client-sfn';
import { callUnless } from '../aws/call.ts';
import { messageOf } from '../errors.ts';
import { SECOND } from '../time.ts';
import type { Project } from './project.ts';

/** Goes on in the background, because sweep starts them again for as long as it exists. If the stack stays, no job is lost. */
export async function stopExecutions({ serverless, name }: Project): Promise<void> {
  const provider = serverless.getProvider('aws');
  const { accountId, partition } = await provider.getAccountInfo();
  const client = new SFNClient(await provider.getAwsSdkV3Config());
  const stateMachineArn = `arn:${partition}:states:${provider.getRegion()}:${accountId}:stateMachine:${name}`;
  const stopAll = async (): Promise<void> => {
    for await (const { executions = [] } of paginateListExecutions(
      { client },
      { stateMachineArn, statusFilter: 'RUNNING' },
    ))
      for (const { executionArn } of executions)
        await client.send(new StopExecutionCommand({ executionArn }));
  };
  const round = async (): Promise<void> => {
    try {
      await callUnless(['StateMachineDoesNotExist'], stopAll());
      setTimeout(round, 10 * SECOND).unref();
    } catch (error) {
      console.error(
        `Warning: Running jobs could not be stopped, so the removal may wait for them. ${messageOf(error)}`,
      );
    }
  };
  await round();
}
