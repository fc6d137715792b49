// Where a caller's text goes in a tool, as far as that can be told without running it.
import type { Binding, Parameter, Tool, Type } from './tool.ts';
import { holds, partsOf } from './types.ts';

function bindingsOf(type: Type): Binding[] {
  const fields = type.kind === 'record' ? type.fields.map(({ binding }) => binding) : [];
  return [type.binding, ...fields, ...partsOf(type).flatMap(bindingsOf)].filter(
    (binding) => binding !== undefined,
  );
}

function mentions(text: string | undefined, { name }: Parameter): boolean {
  return [...(text ?? '').matchAll(/inputs(?:\.([\p{L}\p{N}_]+)|\[['"](.*?)['"]\])/gu)].some(
    ([, a, b]) => (a ?? b) === name,
  );
}

/** The bindings whose words may hold the input's value. */
function carriersOf(tool: Tool, input: Parameter): Binding[] {
  const own = (parameter: Parameter): Binding[] => [
    ...(parameter.binding ? [parameter.binding] : []),
    ...bindingsOf(parameter.type),
  ];
  const viaLibrary = (binding: Binding): boolean =>
    mentions(tool.library, input) && /\w\(/.test(binding.valueFrom ?? '');
  return [
    ...own(input).filter(({ valueFrom }) => valueFrom === undefined || /\bself\b/.test(valueFrom)),
    ...[...tool.arguments, ...tool.inputs.flatMap(own)].filter(
      (binding) => mentions(binding.valueFrom, input) || viaLibrary(binding),
    ),
  ];
}

export function reachesCommandLine(tool: Tool, input: Parameter): boolean {
  return carriersOf(tool, input).length > 0;
}

export function warningsOf(tool: Tool): string[] {
  const words = [
    ...tool.baseCommand,
    ...tool.arguments.flatMap(({ prefix, valueFrom }) => [prefix, valueFrom]),
  ]
    .filter(Boolean)
    .join(' ');
  const interpreted =
    /(?:^|[ /])(?:(?:ba|da|z|k)?sh|python[\d.]*|perl|ruby|node|Rscript|R)( .*)/s.exec(words)?.[1] ?? '';
  const runsScript = / -[a-z]*[ce]( |$)/.test(interpreted);
  const isRun = (name: string): boolean =>
    /\.(sh|py|pl|R|r|rb|js)$/.test(name) ||
    `${words.split(' ')[0]} ${interpreted}`.split(/[ /]/).includes(name);
  const scripts = tool.listing
    .map((item) => item as { entryname?: string; entry?: unknown })
    .filter((item) => isRun(String(item?.entryname)));
  const isCode = (binding: Binding): boolean =>
    (tool.shell && binding.shellQuote === false) ||
    (runsScript && !/^(\$\([\w.]+\))?$/.test(binding.valueFrom?.trim() ?? ''));
  const unquoted = tool.inputs.filter(
    (input) =>
      holds(input.type, 'string', 'Any') &&
      (carriersOf(tool, input).some(isCode) || scripts.some(({ entry }) => mentions(String(entry), input))),
  );
  if (unquoted.length === 0) return [];
  return [
    `The tool puts ${unquoted.map(({ name }) => name).join(', ')} into a script without quoting, so a caller can run any command as the worker. Quote it, or let only trusted callers in.`,
  ];
}
