-- Fills a small shop's database, indexes it, and asks the usual questions.
CREATE TABLE customers(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, item TEXT, price REAL, day INTEGER);

BEGIN;
INSERT INTO customers SELECT value, printf('customer-%05d', value * 7919 % 2003), value * 31 % 17 FROM generate_series(1, 2000);
INSERT INTO orders
  SELECT value, value * value % 1999 + 1, printf('item-%x', value * 2654435761 % 4093), value * 97 % 10000 / 100.0, value % 365
  FROM generate_series(1, 16000);
CREATE INDEX orders_by_customer ON orders(customer, day);
CREATE INDEX orders_by_item ON orders(item);
COMMIT;

SELECT region, count(*), round(sum(price), 2) FROM orders JOIN customers ON customers.id = customer GROUP BY region;
SELECT item, count(*) AS sold FROM orders WHERE item LIKE '%a%' GROUP BY item ORDER BY sold DESC, item LIMIT 10;
UPDATE orders SET price = price * 1.1 WHERE day % 7 = 0;
DELETE FROM orders WHERE customer % 13 = 0;
SELECT day, round(running, 2) FROM (SELECT day, sum(sum(price)) OVER (ORDER BY day) AS running FROM orders GROUP BY day) WHERE day % 60 = 0;
