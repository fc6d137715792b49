// The entry point of a thread that loads the services of a bundle and describes them.
import { parentPort, workerData } from 'node:worker_threads';
import { inspectHere } from './describe.ts';

parentPort?.postMessage(await inspectHere(workerData as string[]));
