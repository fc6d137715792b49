import { GetItemCommand, PutItemCommand, paginateScan } from '@aws-sdk/client-dynamodb';
import { marshall, unmarshall } from '@aws-sdk/util-dynamodb';
import { eventually } from './eventually.ts';

export async function readRecord(stack, key) {
  const { Item } = await stack.aws.dynamodb.send(
    new GetItemCommand({ TableName: 'jobs', Key: marshall({ key }) }),
  );
  return Item && unmarshall(Item);
}

export async function writeRecord(stack, record) {
  const Item = marshall(record, { removeUndefinedValues: true });
  await stack.aws.dynamodb.send(new PutItemCommand({ TableName: 'jobs', Item }));
}

/** Waits until no worker holds the job, and then changes its record as a worker would. */
export async function changeAtRest(stack, key, change) {
  await eventually(async () => {
    const record = await readRecord(stack, key);
    if (record.lease) return false;
    const put = new PutItemCommand({
      TableName: 'jobs',
      Item: marshall({ ...record, ...change, revision: crypto.randomUUID() }),
      ConditionExpression: 'revision = :read',
      ExpressionAttributeValues: marshall({ ':read': record.revision }),
    });
    return !!(await stack.aws.dynamodb.send(put));
  }).toBe(true);
}

export function childrenOf(stack, key) {
  return allRecords(stack, {
    FilterExpression: '#parent.#key = :key',
    ExpressionAttributeNames: { '#parent': 'parent', '#key': 'key' },
    ExpressionAttributeValues: marshall({ ':key': key }),
  });
}

export async function allRecords(stack, filter) {
  const records = [];
  for await (const page of paginateScan({ client: stack.aws.dynamodb }, { TableName: 'jobs', ...filter })) {
    records.push(...page.Items.map((item) => unmarshall(item)));
  }
  return records;
}
