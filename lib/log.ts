type Facts = Record<string, string | number | undefined>;

function write(level: string, message: string, facts: Facts): void {
  const line = { timestamp: new Date().toISOString(), level, message, ...facts };
  process.stdout.write(`${JSON.stringify(line)}\n`);
}

/** AWS names the account, the role and the resource when it refuses a call. */
export function withoutArns(text: string): string {
  return text.replace(/arn:aws[^\s"']*/g, 'arn:...');
}

function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return `${error.name}: ${withoutArns(error.message)}${error.cause ? ` (${describe(error.cause)})` : ''}`;
}

/** The operator's log: one JSON object a line. The alarms in infra/ count its levels and messages. */
export const log = {
  info: (message: string, facts: Facts): void => write('INFO', message, facts),
  warn: (message: string, facts: Facts, error?: unknown): void =>
    write('WARN', message, error === undefined ? facts : { ...facts, error: describe(error) }),
  error: (message: string, facts: Facts, error: unknown): void =>
    write('ERROR', message, { ...facts, error: describe(error) }),
};
