// What the page keeps between visits. Where a browser forbids storage, it lasts for this visit.

const thisVisit = new Map();

export function stored(name) {
  try {
    return localStorage.getItem(`nearwise.${name}`) ?? thisVisit.get(name);
  } catch {
    return thisVisit.get(name);
  }
}

export function store(name, value) {
  try {
    localStorage.setItem(`nearwise.${name}`, value);
  } catch {
    thisVisit.set(name, value);
  }
}
