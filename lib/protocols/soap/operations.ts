// The CAxMan contract. The WSDL, the parser and the replies all follow from these lists.
import type { Field, ServiceDescription } from '../../service/description.ts';

export interface Operation {
  name: string;
  action: 'run' | 'start' | 'status' | 'abort' | 'notify';
  /** In order: Python clients pass arguments by position. */
  input: Field[];
  output: Field[];
}

function parameter(name: string, type: Field['type'] = 'string'): Field {
  return { name, type, list: false, required: true, schema: { type }, expected: type };
}

const TOKEN = parameter('sessionToken');
const ID = parameter('serviceID');
const JOB = [ID, TOKEN];

/** Its token comes first, unlike that of the others. */
const NOTIFY: Operation = {
  name: 'notifyService',
  action: 'notify',
  input: [TOKEN, ID, parameter('message')],
  output: [parameter('response')],
};

export const EXTRA_PARAMETERS = parameter('extraParameters');

export function operationsOf(service: ServiceDescription): Operation[] {
  const output = [parameter('status_base64'), ...service.output];
  const extra = service.soap.extraParameters ? [EXTRA_PARAMETERS] : [];
  if (service.synchronous) {
    return [
      {
        name: service.name,
        action: 'run',
        input: [TOKEN, ...extra, ...service.input],
        output: service.output,
      },
    ];
  }
  return [
    { name: `start${service.name}`, action: 'start', input: [...JOB, ...extra, ...service.input], output },
    { name: 'getServiceStatus', action: 'status', input: JOB, output },
    { name: 'abortService', action: 'abort', input: JOB, output: [parameter('success', 'boolean')] },
    ...(service.messages ? [NOTIFY] : []),
  ];
}
