// Calls other people's SOAP services.
import { type Client, createClientAsync } from 'soap';
import { escapeMarkup } from '../xml/markup.ts';

/** A part of a schema, as the library has parsed it. */
interface SchemaNode {
  name?: string;
  $name?: string;
  $type?: string;
  $form?: string;
  children?: SchemaNode[];
}

type Schemas = Record<
  string,
  { elements?: Record<string, SchemaNode>; complexTypes?: Record<string, SchemaNode> }
>;

export interface SoapError extends Error {
  code?: string;
  root?: {
    Envelope?: { Body?: { Fault?: { faultcode?: unknown; faultstring?: unknown; detail?: unknown } } };
  };
  response?: { status?: number };
}

/** Gives the members of the reply. Each value is text, in the order of the WSDL. An error holds the whole request. */
export async function callOperation(
  client: Client,
  operation: string,
  values: [name: string, texts: string[]][],
  timeout: number,
): Promise<Record<string, unknown>> {
  const forms = formsOf(client, operation);
  const members = values.map(([name, texts]) => {
    const xmlns = forms.get(name);
    // The library would not escape text that looks like a CDATA section. A leading colon keeps its prefix off.
    const items = texts.map((text) => ({
      ...(xmlns !== undefined && { attributes: { xmlns } }),
      $xml: escapeMarkup(text),
    }));
    return [xmlns === undefined ? name : `:${name}`, items.length === 1 ? items[0] : items];
  });
  const send = client[`${operation}Async`] as (values: object, options: object) => Promise<[object | null]>;
  const [reply] = await send(Object.fromEntries(members), { timeout });
  return Object.fromEntries(
    Object.entries(reply ?? {}).filter(([member, value]) => member !== 'attributes' && value !== null),
  );
}

/** The namespace of each argument that has a `form` of its own. The library goes by the schema's default alone. */
function formsOf(client: Client, operation: string): Map<string, string> {
  const { schemas, services } = client.wsdl.definitions;
  const methods = Object.values(services).flatMap(({ ports }) =>
    Object.values(ports).map(({ binding }) => binding.methods[operation]),
  );
  const { $name = '', targetNamespace = '' } = (methods.find(Boolean)?.input ?? {}) as {
    $name?: string;
    targetNamespace?: string;
  };
  const all = schemas as Schemas;
  const forms = new Map<string, string>();
  const seen = new Set<SchemaNode>();
  const typeNamed = (name: string | undefined): [string, SchemaNode | undefined] => {
    const local = name?.replace(/.*:/, '') ?? '';
    const home = [targetNamespace, ...Object.keys(all)].find((uri) => all[uri]?.complexTypes?.[local]) ?? '';
    return [home, all[home]?.complexTypes?.[local]];
  };
  const visit = (namespace: string, node: (SchemaNode & { $base?: string }) | undefined): void => {
    if (!node || seen.has(node)) return;
    seen.add(node);
    visit(...typeNamed(node.$type ?? node.$base));
    for (const child of node.children ?? []) {
      if (child.name !== 'element') visit(namespace, child);
      else if (child.$name && child.$form)
        forms.set(child.$name, child.$form === 'qualified' ? namespace : '');
    }
  };
  visit(targetNamespace, all[targetNamespace]?.elements?.[$name]);
  return forms;
}

type Description = Record<string, Record<string, Record<string, { input?: object }>>>;

/** A service of the platform. Its arguments are given by position, as its own clients do. */
export class PlatformService {
  readonly #wsdl: string;
  readonly #timeout: number;
  #client: Promise<Client> | undefined;

  constructor(wsdl: string, timeout: number) {
    this.#wsdl = wsdl;
    this.#timeout = timeout;
  }

  /** Gives the one value of the reply. */
  async ask(operation: string, ...texts: string[]): Promise<unknown> {
    try {
      this.#client ??= createClientAsync(this.#wsdl, {
        disableCache: true,
        wsdl_options: { timeout: this.#timeout },
      });
      const client = await this.#client;
      const ports = Object.values(client.describe() as Description).flatMap((service) =>
        Object.values(service),
      );
      const names = Object.keys(ports.find((port) => operation in port)?.[operation]?.input ?? {});
      const values = texts.map((text, index): [string, string[]] => [String(names[index]), [text]]);
      return Object.values(await callOperation(client, operation, values, this.#timeout))[0];
    } catch (error) {
      // The service may have moved.
      if (!faultOf(error)) this.#client = undefined;
      throw error;
    }
  }
}

/** `declared` says that it is one of the faults in the WSDL, which come with a detail. */
export function faultOf(error: unknown): { code: string; text: string; declared: boolean } | undefined {
  const fault = (error as SoapError | undefined)?.root?.Envelope?.Body?.Fault;
  if (!fault?.faultstring) return undefined;
  const textOf = (part: unknown): string => String((part as { $value?: string } | undefined)?.$value ?? part);
  return { code: textOf(fault.faultcode), text: textOf(fault.faultstring), declared: !!fault.detail };
}

/** All that can be said of an error without the request in it. */
export function briefly(error: unknown): string {
  const { code, response } = error as SoapError;
  return code ?? `status ${response?.status ?? 'unknown'}`;
}
