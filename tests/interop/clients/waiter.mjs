// Usage: waiter.mjs WSDL ADDRESS ID. Prints each status, then the result.
import { setTimeout } from 'node:timers/promises';
import { createClientAsync } from 'soap';

const [wsdl, address, serviceID] = process.argv.slice(2);
const client = await createClientAsync(wsdl, {}, address);
const job = { serviceID, sessionToken: 'token' };

let [reply] = await client.startWaiterAsync({ ...job, secondsToWait: 15 });
while (reply.status_base64 !== 'COMPLETED') {
  console.log(reply.status_base64);
  await setTimeout(300);
  [reply] = await client.getServiceStatusAsync(job);
}
console.log(`${reply.status_base64}\n${reply.result}`);
