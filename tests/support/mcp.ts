const META = 'io.modelcontextprotocol/';

/** The options of a fetch in the revision 2026-07-28. */
export function mcpRequest(method, params = {}, { tasks = true, headers } = {}) {
  const _meta = {
    [`${META}protocolVersion`]: '2026-07-28',
    [`${META}clientCapabilities`]: tasks ? { extensions: { [`${META}tasks`]: {} } } : {},
  };
  const name = params.name ?? params.taskId;
  return {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      'mcp-protocol-version': '2026-07-28',
      'mcp-method': method,
      ...(name && { 'mcp-name': name }),
      ...headers,
    },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params: { _meta, ...params } }),
  };
}

export async function mcp(stack, ...request) {
  const response = await fetch(`${stack.url}/mcp`, mcpRequest(...request));
  return { status: response.status, ...(await response.json()) };
}

/** The result of a tool, by `call`. A stall can use up a call's 20 seconds, and only then may it name its job instead. */
export async function resultOf(call, name, values) {
  const began = Date.now();
  const result = await call(name, values);
  const job = result.structuredContent?._job;
  return job && Date.now() - began >= 20_000 ? resultOf(call, 'await-job', { job }) : result;
}
