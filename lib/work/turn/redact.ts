import { escapeMarkup } from '../../xml/markup.ts';

/** A service that has its caller's token may well print it, in a URL or in an error. */
export function redact(text: string, token: string | undefined): string {
  if (!token) return text;
  const forms = [token, encodeURIComponent(token.toWellFormed()), escapeMarkup(token)];
  return forms.reduce((rest, form) => rest.replaceAll(form, '[token]'), text);
}
