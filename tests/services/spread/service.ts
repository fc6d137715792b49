import { defineSadiService } from 'bide';

export const options: Parameters<typeof defineSadiService>[0] = {
  name: 'Spread',
  description: 'Gives each input a blank node with the name of its group.',
  inputClass: 'urn:x:In',
  outputClass: 'urn:x:Out',
  provider: { email: 'nobody@example.org', authority: 'example.org' },
  each(input, output) {
    output.link('urn:x:note').add('urn:x:name', String(input.resource('urn:x:in')?.string('urn:x:name')));
  },
};

export default defineSadiService({ ...options, workers: 4 });
