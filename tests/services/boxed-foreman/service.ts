import { defineService } from 'bide';
import foreman from '../foreman/service.ts';

export default defineService({
  ...foreman,
  name: 'BoxedForeman',
  synchronous: false,
  runner: 'container',
  software: { apt: ['procps'] },
});
